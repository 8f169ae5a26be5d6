import { questcache } from "questcache/vite";

export default {
  base: "./",
  build: { assetsDir: "code" },
  plugins: [questcache({ pack: "public/assets", levels: ["art/cave.glb"] })],
};
