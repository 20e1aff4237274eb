// What `npm run test:faults` runs: the daemon's tests again on PostgreSQL, and then the tests that kill real processes.
const base = require("../../.mocharc.json");

module.exports = {
  ...base,
  require: [...base.require, "test/faults/hooks.ts"],
  timeout: 240_000,
  spec: [
    "test/released/upgrade.test.ts",
    "test/store/store.test.ts",
    "test/daemon/approvals.test.ts",
    "test/daemon/backtest.test.ts",
    "test/daemon/ledger.test.ts",
    "test/daemon/meanwhile.test.ts",
    "test/daemon/remote-signer.test.ts",
    "test/daemon/rotation.test.ts",
    "test/nodes/history.test.ts",
    "test/nodes/sending.test.ts",
    "test/daemon/webhooks.test.ts",
    "test/server/access.test.ts",
    "test/server/dashboard.test.ts",
    "test/server/events.test.ts",
    "test/wallets/allowances.test.ts",
    "test/wallets/balance.test.ts",
    "test/wallets/bounds.test.ts",
    "test/wallets/drains.test.ts",
    "test/wallets/meters.test.ts",
    "test/wallets/refusals.test.ts",
    "test/wallets/requests.test.ts",
    "test/wallets/rules.test.ts",
    "test/wallets/vault.test.ts",
    "test/faults/*.test.ts",
  ],
};
