// What a rollup charges beside its gas: for putting a transaction's data on L1, and on the OP Stack for its operator. No field of
// the transaction limits those fees.
import { Interface } from "ethers";
import { UnavailableError } from "../../error.js";
import type { Address } from "../../values/address.js";
import type { ChainView } from "../chain.js";
import { fromChain } from "./attester-sets.js";
import { evmProvider } from "./family.js";
import { knownChain, type FeeModel } from "./known-chains.js";
import { callView, codeAt, type ReadAnswer } from "./token-reads.js";

/** The contracts that quote them. */
const FEE_ORACLES: Partial<Record<FeeModel, Address>> = {
  "op-stack": fromChain("0x420000000000000000000000000000000000000f"),
  scroll: fromChain("0x5300000000000000000000000000000000000002"),
};

const ORACLE = new Interface([
  "function getL1Fee(bytes transaction) view returns (uint256)",
  "function getOperatorFee(uint256 gasUsed) view returns (uint256)",
]);

/** L1's base fee can double in six blocks. */
const MARGIN = 2n;

/** A chain that is not known is searched for both oracles. A local chain with a rollup's ID has none. */
async function feeOracleOf(view: ChainView): Promise<Address | undefined> {
  const { feeModel } = knownChain(view.node.chainId);
  const oracles = feeModel === undefined ? Object.values(FEE_ORACLES) : [FEE_ORACLES[feeModel] ?? []].flat();
  const codes = await Promise.all(
    oracles.map((oracle: Address): Promise<string> => codeAt(view, oracle, view.head.number)),
  );
  return oracles[codes.findIndex((code: string): boolean => code !== "0x")];
}

/** Gives the wei to reserve for an unsigned transaction, beside its gas. It is zero on a chain that has no such fees. */
export async function dataFeeFor(view: ChainView, gasLimit: bigint, serialize: () => string): Promise<bigint> {
  const to = await feeOracleOf(view);
  if (to === undefined) return 0n;
  const ask = (name: string, argument: unknown): Promise<ReadAnswer> =>
    callView(evmProvider(view.node), "price the transaction's data", {
      to,
      data: ORACLE.encodeFunctionData(name, [argument]),
    });
  // An oracle from before the Isthmus upgrade has no operator fee.
  const [data, operator] = await Promise.all([ask("getL1Fee", serialize()), ask("getOperatorFee", gasLimit)]);
  if (data === undefined)
    throw new UnavailableError("failed to price the transaction's data: the chain's fee oracle gave no answer");
  return MARGIN * data[0] + (operator?.[0] ?? 0n);
}
