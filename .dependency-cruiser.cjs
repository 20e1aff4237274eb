// The rules for imports under src/, which count imports of types too. docs/architecture.md says what each folder is for.

const features = (...names) => names.map((name) => `features/${name}`);

/** Highest first. A folder imports only from itself and from the rows below its own. */
const LAYERS = [
  ["cli", "dashboard", "index.ts"],
  ["sdk"],
  ["dialects"],
  ["server"],
  ["daemon"],
  features("audit", "backtest", "doctor", "overview"),
  features("review", "clients"),
  features("decisions"),
  features("wallets", "quorum"),
  features("attestations", "events", "identity", "keys", "mandates", "policies", "webhooks"),
  ["pipeline", "http"],
  ["ledger"],
  ["log"],
  ["catalog"],
  ["tenancy"],
  ["attester", "analysis", "ipfs"],
  ["sources"],
  ["chains"],
  ["store", "net", "async", "metrics.ts", "package.ts"],
  ["api"],
  ["attestation"],
  ["policy"],
  ["template", "rego"],
  ["values"],
  ["error.ts"],
];

const within = (folders) => `^src/(${folders.join("|")})(/|$)`;
const forbid = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    forbid("no-cycle", {}, { circular: true }),
    ...LAYERS.flatMap((row, depth) =>
      row.map((folder) =>
        forbid(
          "imports-point-down-the-layers",
          { path: within([folder]) },
          { path: within(LAYERS.slice(0, depth + 1).flat()), pathNot: within([folder]) },
        ),
      ),
    ),
    forbid("every-folder-has-a-layer", { pathNot: within(LAYERS.flat()) }, {}),
    forbid("every-folder-has-a-layer", {}, { pathNot: within(LAYERS.flat()) }),
    forbid(
      "a-client-of-the-api-does-not-import-the-daemon",
      { path: within(["sdk", "dashboard", "index.ts"]) },
      {
        path: within([
          "server",
          "daemon",
          "features",
          "pipeline",
          "http",
          "ledger",
          "log",
          "catalog",
          "tenancy",
          "store",
        ]),
      },
    ),
    forbid(
      "the-core-knows-a-chain-only-by-its-family",
      { path: within(["pipeline", "ledger", "log", "catalog"]) },
      { path: within(["chains/evm"]) },
    ),
  ],
  options: {
    includeOnly: "^src/",
    exclude: "/typechain/",
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
  },
};
