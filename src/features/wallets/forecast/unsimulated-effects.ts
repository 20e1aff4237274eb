// What can be said of a request that has no simulation: what its data says, and whether it could do more than that.
import type { FullCall } from "../../../attestation/call.js";
import { distinctAllowances, type AllowanceKey } from "../../../attestation/effects.js";
import { allowanceRead, drawable, readOf, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { assetsOf, isOpaque } from "../../../sources/effect/declared.js";
import { batchOf, callsIn } from "../../../sources/movement/call-batch.js";
import type { Address } from "../../../values/address.js";
import { countedOf, usualAllowances, type Claims } from "../allowances/claims.js";
import type { WalletLimits } from "../rules/limits.js";

/** With more allowances than this to ask about, it is taken for granted that one is not counted. */
const MOST_QUESTIONS = 200;

/** Asks a token at the block that the request is judged at. */
export type AskToken = (read: Read) => Promise<ReadAnswer>;

/** Whether a call whose data does not say what it moves could draw on an allowance that is not counted. */
export async function mayDrawUncounted(
  ask: AskToken,
  call: FullCall,
  time: number,
  limits: WalletLimits,
  claims: Claims,
): Promise<boolean> {
  if (!isOpaque(call)) return false;
  // The chain stops a draw on a token that has a bound.
  const bounded = assetsOf(batchOf(call)?.bounds ?? []);
  const targets = callsIn(call).map(({ to }: FullCall): Address => to);
  const keys = distinctAllowances([...claims.allowances, ...usualAllowances(limits, targets)]).filter(
    ({ asset }: AllowanceKey): boolean => !bounded.includes(asset),
  );
  if (keys.length + claims.operators.length > MOST_QUESTIONS) return true;
  const isUncounted = async (key: AllowanceKey): Promise<boolean> =>
    (drawable(key, await ask(allowanceRead(call.client, key)), time) ?? 0n) > countedOf(claims, key);
  const isOperator = async ({ asset, spender }: AllowanceKey): Promise<boolean> =>
    (await ask(readOf(asset, "isApprovedForAll", call.client, spender)))?.[0] === 1n;
  return (await Promise.all([...keys.map(isUncounted), ...claims.operators.map(isOperator)])).includes(true);
}

/** Gives those of the tokens that do not say the wallet's balance. */
export async function unreadableTokens(ask: AskToken, wallet: Address, tokens: readonly Address[]): Promise<Address[]> {
  const answers = await Promise.all(
    tokens.map((token: Address): Promise<ReadAnswer> => ask(readOf(token, "balanceOf", wallet))),
  );
  return tokens.filter((_: Address, index: number): boolean => answers[index] === undefined);
}
