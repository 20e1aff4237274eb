// What a rollup charges for putting a transaction's data on L1. No field of the transaction limits that fee.
import { Interface } from "ethers";
import { UnavailableError } from "../../error.js";
import type { Address } from "../../values/address.js";
import type { ChainView } from "../chain.js";
import { fromChain } from "./attester-sets.js";
import { onChain } from "./errors.js";
import { evmProvider } from "./family.js";
import { answerIn, codeAt } from "./token-reads.js";

/** The contracts that quote it, on the OP Stack and on Scroll. */
const FEE_ORACLES = ["0x420000000000000000000000000000000000000f", "0x5300000000000000000000000000000000000002"].map(
  fromChain,
);

const ORACLE = new Interface(["function getL1Fee(bytes transaction) view returns (uint256)"]);

/** L1's base fee can double in six blocks. */
const MARGIN = 2n;

/** Gives the wei to reserve for an unsigned transaction's data. It is zero on a chain that has no such fee. */
export async function dataFeeFor(view: ChainView, serialize: () => string): Promise<bigint> {
  const block = view.head.number;
  const codes = await Promise.all(FEE_ORACLES.map((oracle: Address): Promise<string> => codeAt(view, oracle, block)));
  const to = FEE_ORACLES[codes.findIndex((code: string): boolean => code !== "0x")];
  if (to === undefined) return 0n;
  const data = ORACLE.encodeFunctionData("getL1Fee", [serialize()]);
  const quoted = answerIn(
    await onChain("price the transaction's data", (): Promise<string> =>
      evmProvider(view.node).call({ to, data, blockTag: block }),
    ),
  );
  if (quoted === undefined)
    throw new UnavailableError("failed to price the transaction's data: the chain's fee oracle gave no answer");
  return MARGIN * quoted[0];
}
