// The layers that keep a wallet within its caps. The wallets' model test has to miss each of them.
import { never, type Guard } from "./guard.js";

const WALLETS = "src/features/wallets";

export const LAYER_GUARDS: readonly Guard[] = [
  [
    "layer: simulation",
    [
      `${WALLETS}/forecast/forecast.ts`,
      "await this.simulate(watched);",
      "{ ...declaredEffects(call, null), block: this.setting.block };",
    ],
  ],
  [
    "layer: counting what the receipt shows",
    [
      `${WALLETS}/settlement/outflows.ts`,
      "greatest(amountOf(transfers, asset), amountOf(shown, asset))",
      "sentAtMost(foreseenOf(run.row), asset)",
    ],
  ],
  ["layer: freezing on an overrun", [`${WALLETS}/settlement/overrun.ts`, "await freezeLocked(locked, wallet);", ""]],
  ["layer: bounds on chain", never("contracts/libraries/BoundedCalls.sol", "before - left > bound.amount")],
  [
    "layer: counting an allowance while it lasts",
    [`${WALLETS}/allowances/rows.ts`, "BigInt(after.counted), NEVER", "BigInt(after.counted), after.granted_at"],
  ],
  ["layer: the fee limit", [`${WALLETS}/vault/issuer.ts`, "fee: quote.fee,", "fee: 0n,"]],
];
