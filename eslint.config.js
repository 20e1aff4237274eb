import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

/** The folder that owns each table. No other folder may query it. */
const TABLE_OWNERS = {
  store: ["settings", "vault"],
  tenancy: ["tenants", "api_keys", "sessions", "events"],
  catalog: ["clients", "templates", "intents", "mandates"],
  log: ["decisions", "checkpoints", "tallies"],
  ledger: ["usage", "totals", "registries", "chain_marks", "chain_gaps"],
  pipeline: ["used_requests"],
  "sources/oracle": ["oracles"],
  "features/review": ["approvals"],
  "features/wallets": ["wallets", "wallet_rules", "wallet_requests", "wallet_retries", "allowances", "wallet_states"],
  "features/webhooks": ["webhooks", "deliveries"],
};

/** These also run where there is no file system or network. */
const PURE = ["policy", "template", "rego", "values"];

const readonly = (...names) => Object.fromEntries(names.map((name) => [name, "readonly"]));

/** Refuses a query that names a table which `owner` does not own, whether it is built or written as SQL. */
function queriesOnlyOf(owner) {
  const others = Object.entries(TABLE_OWNERS).flatMap(([folder, tables]) => (folder === owner ? [] : tables));
  const table = `(${others.join("|")})\\b`;
  const selectors = [
    `CallExpression[callee.property.name=/^(selectFrom|insertInto|updateTable|deleteFrom|\\w+Join)$/] > Literal[value=/^${table}/]`,
    `CallExpression[callee.name="insertAll"] > Literal[value=/^${table}/]`,
    `TaggedTemplateExpression TemplateElement[value.raw=/\\b(from|into|update|join)\\s+${table}/i]`,
  ];
  const message = "Another folder owns this table. Call that folder's functions.";
  return { "no-restricted-syntax": ["error", ...selectors.map((selector) => ({ selector, message }))] };
}

const tableOwnership = [
  { files: ["src/**/*.ts"], rules: queriesOnlyOf(undefined) },
  ...Object.keys(TABLE_OWNERS).map((folder) => ({ files: [`src/${folder}/**/*.ts`], rules: queriesOnlyOf(folder) })),
  // These work on the database as a whole.
  { files: ["src/store/{migrations,backup}.ts"], rules: { "no-restricted-syntax": "off" } },
];

const purity = {
  files: PURE.map((folder) => `src/${folder}/**`),
  rules: {
    "no-restricted-imports": [
      "error",
      { patterns: [{ regex: "^(node:|ethers)", message: "This layer does no I/O." }] },
    ],
    "no-restricted-globals": ["error", "process", "fetch", "Buffer"],
  },
};

export default defineConfig(
  { ignores: ["dist", "artifacts", "cache", "coverage", "src/chains/evm/typechain"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ["src/**/*.{ts,tsx}", "scripts/**/*.ts", "hardhat.config.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowTypedFunctionExpressions: false }],
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreVoidReturningFunctions: true }],
      "@typescript-eslint/no-meaningless-void-operator": "off",
      // It asks for `!`, which another rule forbids.
      "@typescript-eslint/non-nullable-type-assertion-style": "off",
      eqeqeq: "error",
    },
  },
  { files: ["**/*.mjs"], languageOptions: { globals: readonly("console", "fetch", "process", "URL") } },
  { files: ["examples/dapp/page.js"], languageOptions: { globals: readonly("document", "fetch", "window") } },
  {
    files: ["examples/*/policy.js"],
    languageOptions: { globals: readonly("console", "TextDecoder", "TextEncoder", "URLSearchParams") },
  },
  {
    files: ["**/*.cjs"],
    languageOptions: { sourceType: "commonjs" },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  tableOwnership,
  purity,
);
