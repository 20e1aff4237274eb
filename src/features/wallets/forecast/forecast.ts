// Foresees what a wallet's request will do, and gives it the bounds that its rules ask for.
import type { FullCall } from "../../../attestation/call.js";
import {
  allowanceId,
  amountOf,
  type AssetAmount,
  type Effects,
  type GrantedAllowance,
} from "../../../attestation/effects.js";
import type { BlockHeader } from "../../../chains/blocks.js";
import type { Chain } from "../../../chains/chain.js";
import { evmProvider } from "../../../chains/evm/family.js";
import {
  allowanceRead,
  codeAt,
  drawable,
  readAt,
  readOf,
  type Read,
  type ReadAnswer,
} from "../../../chains/evm/token-reads.js";
import { PolicyEngineError, UnavailableError } from "../../../error.js";
import type { ServedClient } from "../../../pipeline/bindings.js";
import { sentAtMost, type ForeseenCall } from "../../../sources/effect/amounts.js";
import { assetsReadBy } from "../../../sources/effect/assets-read.js";
import {
  assetsOf,
  declaredBy,
  declaredEffects,
  distinct,
  isOpaque,
  isRevokingCall,
  onlyTokens,
} from "../../../sources/effect/declared.js";
import { batchCall, batchFault, batchOf, callsIn } from "../../../sources/movement/call-batch.js";
import { movementOf } from "../../../sources/movement/movement.js";
import type { PolicyTerms } from "../../../sources/provenance.js";
import type { Db } from "../../../store/schema.js";
import { checksummed, type Address } from "../../../values/address.js";
import { least } from "../../../values/amounts.js";
import { UINT_MAX } from "../../../values/limits.js";
import { claimsOn, countedOf, NO_CLAIMS, type Claims } from "../allowances/claims.js";
import { CannotSendError } from "../errors.js";
import { isTrusted, type WalletLimits } from "../rules/limits.js";
import type { SimulationSetting } from "./run.js";
import { simulatedEffects } from "./simulated-effects.js";
import { mayDrawUncounted, unreadableTokens, type AskToken } from "./unsimulated-effects.js";

export interface ForecastRequest {
  readonly chain: Chain;
  readonly db: Db;
  readonly served: ServedClient;
  readonly terms: PolicyTerms;
  readonly limits: WalletLimits;
  readonly call: FullCall;
  readonly time: number;
  /** The block that a quorum's coordinator simulated on. The default is the head. */
  readonly block: number | undefined;
  readonly gas?: bigint | undefined;
  /** Whether the call may be turned into a batch with bounds. A member of a quorum must judge the call as it came. */
  readonly addsBounds?: boolean;
  /** Whether the request goes on without a simulation if the node fails, as a guardian's pause must. */
  readonly isUrgent?: boolean;
  /** Whether the daemon sends the transaction at once, so that nobody can hold it back. */
  readonly isSentAtOnce?: boolean;
}

export interface Forecast extends ForeseenCall {
  /** Why the request cannot be signed, whatever the rules decide. */
  readonly obstacle: CannotSendError | undefined;
}

/** How far behind a member's head the coordinator's block may be, in blocks or else in seconds. */
const [RECENT_BLOCKS, RECENT_SECONDS] = [2, 60];

async function blockToSimulateOn({ served: { view }, block }: ForecastRequest): Promise<BlockHeader> {
  const { head, node } = view;
  if (block === undefined || block === head.number) return head;
  const header = await node.fetchHeader(block);
  if (head.number - block <= RECENT_BLOCKS || head.timestamp - header.timestamp <= RECENT_SECONDS) return header;
  throw new PolicyEngineError(`block ${block} is too old to simulate on`);
}

class Forecaster {
  private readonly ask: AskToken;
  private readonly setting: SimulationSetting;

  constructor(
    private readonly request: ForecastRequest,
    header: BlockHeader,
    private readonly claims: Claims,
  ) {
    const { served, call, gas, time } = request;
    const provider = evmProvider(served.view.node);
    this.ask = (read: Read): Promise<ReadAnswer> => readAt(provider, read, header.number);
    // The gas that a request gives is for its whole transaction, which may be more than one call.
    const isWrapped = batchOf(call) !== undefined || request.limits.isEnforced;
    this.setting = {
      provider,
      block: header.number,
      time: Math.max(time, header.timestamp + 1),
      call,
      gas: isWrapped || gas === undefined ? undefined : least(gas, request.chain.sending.maxGas),
    };
  }

  async forecast(): Promise<Forecast> {
    const { call, limits, terms, time } = this.request;
    const watched = onlyTokens(distinct([...limits.tokens, ...assetsReadBy(terms, call, time)]));
    const found = await this.simulate(watched);
    if (found instanceof Error) return cannotRun(call, limits, found);
    const plain =
      typeof found === "string"
        ? { ...declaredEffects(call, found), unreadable: await unreadableTokens(this.ask, call.client, watched) }
        : found;
    const effects = {
      ...(await this.withAbsent(plain)),
      allowances: await this.withExemptions(plain),
      revokes: await this.revokes(plain),
    };
    const passed = batchOf(call)?.bounds.find(
      ({ asset, amount }: AssetAmount): boolean => amountOf(effects.sent, asset) > amount,
    );
    if (passed !== undefined) {
      const problem = `${amountOf(effects.sent, passed.asset)} of ${checksummed(passed.asset)} would leave, and its bound is ${passed.amount}`;
      return cannotRun(call, limits, new CannotSendError(`the transaction would revert, since ${problem}`));
    }
    const bounded = this.withBounds(effects);
    const mayDraw = effects.block === null && (await mayDrawUncounted(this.ask, bounded, time, limits, this.claims));
    return { call: bounded, effects: { ...effects, mayDraw }, obstacle: undefined };
  }

  private async simulate(watched: readonly Address[]): Promise<Effects | CannotSendError | "not-offered" | "failed"> {
    const { call, served, isUrgent = false } = this.request;
    try {
      // Members of a quorum may know of different allowances, and must all come to the same effects.
      return await simulatedEffects(this.setting, watched, served.binding.threshold > 1 ? NO_CLAIMS : this.claims);
    } catch (error: unknown) {
      // A contract could make the simulation fail on purpose, so a failure must not lead to a laxer judgement of it.
      if (error instanceof UnavailableError && (isUrgent || isRevokingCall(call) || (await this.runsNoCode())))
        return "failed";
      throw error;
    }
  }

  private hasCode(address: Address): Promise<boolean> {
    return codeAt(this.request.served.view, address, this.setting.block).then((code: string): boolean => code !== "0x");
  }

  private async runsNoCode(): Promise<boolean> {
    return !(
      await Promise.all(callsIn(this.request.call).map(({ to }: FullCall): Promise<boolean> => this.hasCode(to)))
    ).includes(true);
  }

  /** A limit that names no chain also applies where its token does not exist. */
  private async withAbsent(effects: Effects): Promise<Effects> {
    const exist = await Promise.all(effects.unreadable.map((token: Address): Promise<boolean> => this.hasCode(token)));
    const those = (wanted: boolean): Address[] =>
      effects.unreadable.filter((_: Address, index: number): boolean => exist[index] === wanted);
    return { ...effects, unreadable: those(true), absent: those(false) };
  }

  private async withExemptions(effects: Effects): Promise<readonly GrantedAllowance[]> {
    const [grant] = effects.allowances;
    if (grant === undefined || !(await this.lowers(effects, grant)))
      return withTrust(effects, this.request.limits).allowances;
    return [{ ...grant, exempt: "lowered" }];
  }

  /**
   * Whether the request only lowers an allowance that is counted. A spender who sees that coming can take the old amount
   * first, and then the new. So it takes no share only where that could happen just once, and would freeze the wallet.
   */
  private async lowers({ allowances, sent }: Effects, grant: GrantedAllowance): Promise<boolean> {
    const { call, limits, isSentAtOnce = false } = this.request;
    const [declared] = batchOf(call) === undefined ? declaredBy(call).grants : [];
    if (!isSentAtOnce || limits.isEnforced || declared?.adds !== false || allowances.length > 1 || sent.length > 0)
      return false;

    if (
      declared.amount === 0n ||
      declared.amount >= countedOf(this.claims, grant) ||
      this.claims.changing.has(allowanceId(grant))
    )
      return false;
    return (
      declared.amount < (drawable(grant, await this.ask(allowanceRead(call.client, grant)), this.setting.time) ?? 0n)
    );
  }

  /** To an NFT's contract, `approve(spender, 0)` hands over token 0. Such a contract does not answer `allowance`. */
  private async revokes({ sent, nfts, gainers }: Effects): Promise<boolean> {
    const { call } = this.request;
    if (!isRevokingCall(call) || sent.length + nfts.length + gainers.length > 0) return false;
    return (await this.ask(readOfRevoked(call))) !== undefined;
  }

  /** Each limited asset that has no bound yet gets what is foreseen to leave of it. */
  private withBounds(effects: Effects): FullCall {
    const { call, limits, addsBounds = false } = this.request;
    if (!addsBounds || !limits.isEnforced || effects.revokes) return call;
    const given = batchOf(call)?.bounds ?? [];
    const left = [...assetsOf(given), ...effects.unreadable, ...effects.absent];
    const added = assetsOf(limits.spending).flatMap((asset: Address): AssetAmount | [] =>
      left.includes(asset) ? [] : { asset, amount: least(sentAtMost({ call, effects }, asset), UINT_MAX) },
    );
    return batchCall(call, callsIn(call), [...given, ...added]);
  }
}

/** Gives the question about the allowance that a revoking call takes away. */
export function readOfRevoked(call: FullCall): Read {
  const [grant] = declaredBy(call).grants;
  return grant === undefined
    ? readOf(call.to, "isApprovedForAll", call.client, movementOf(call).recipient)
    : allowanceRead(call.client, grant);
}

function withTrust(effects: Effects, limits: WalletLimits): Effects {
  const marked = (grant: GrantedAllowance): GrantedAllowance =>
    isTrusted(limits, grant) ? { ...grant, exempt: "trusted" } : grant;
  return { ...effects, allowances: effects.allowances.map(marked) };
}

/** The rules still judge such a request by its data, so that a refusal names the rule and not the obstacle. */
function cannotRun(call: FullCall, limits: WalletLimits, obstacle: CannotSendError): Forecast {
  return { call, effects: withTrust(declaredEffects(call, "cannot-run"), limits), obstacle };
}

/** Throws an `UnavailableError` if the node fails to simulate a call that could do more than its data says. */
export async function forecast(request: ForecastRequest): Promise<Forecast> {
  const { db, served, call, limits } = request;
  if (call.signs !== undefined)
    return { call, effects: withTrust(declaredEffects(call, "signature"), limits), obstacle: undefined };
  const fault = batchFault(call);
  if (fault !== undefined) return cannotRun(call, limits, new CannotSendError(fault));
  const needsClaims = isOpaque(call) || declaredBy(call).grants.length > 0;
  const claims = needsClaims ? await claimsOn(db, served.view, served.client) : NO_CLAIMS;
  return new Forecaster(request, await blockToSimulateOn(request), claims).forecast();
}
