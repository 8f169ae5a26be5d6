import webpack from "webpack";

// Not minified, which for Babylon takes longer than all the rest of the build.
const config = {
  mode: "production",
  entry: "./main.js",
  output: { path: `${import.meta.dirname}/built-by-webpack` },
  optimization: { minimize: false },
  performance: false,
};

webpack(config, (error, stats) => {
  if (error) throw error;
  if (stats.hasErrors() || stats.hasWarnings()) throw new Error(stats.toString("errors-warnings"));
});
