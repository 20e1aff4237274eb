// What `npm run test:deep` runs: the tests that are too slow for `npm test`, and the property tests with all their cases.
const base = require("./mocharc.cjs");

module.exports = {
  ...base,
  require: [...base.require, "test/support/deep-hooks.ts"],
  fgrep: undefined,
  invert: false,
  grep: "@deep|@property",
  timeout: 300_000,
};
