import webpack from "webpack";

// Minifying Babylon takes most of a minute, and has no bearing on which files are found.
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
