// Works out a request's effects from a simulation. Logs show who gains and what is allowed. Balances catch a token that
// logs nothing, or that takes a fee on top.
import type { FullCall } from "../../../attestation/call.js";
import {
  allowanceId,
  amountOf,
  type AllowanceKey,
  type AssetAmount,
  type Effects,
  type GrantedAllowance,
  type NftChange,
  type SentAmount,
} from "../../../attestation/effects.js";
import { allowancesLogged, loggedLoss, type AssetTransfer, type NftEvent } from "../../../chains/evm/asset-logs.js";
import { allowanceRead, drawable, nameOfRead, readOf, type Read } from "../../../chains/evm/token-reads.js";
import { UnavailableError } from "../../../error.js";
import { isCountable, reservedFor } from "../../../sources/effect/amounts.js";
import { assetsOf, declaredEffects, distinct, isOpaque, onlyTokens } from "../../../sources/effect/declared.js";
import { callsIn } from "../../../sources/movement/call-batch.js";
import { checksummed, ZERO_ADDRESS, type Address } from "../../../values/address.js";
import { excess, greatest, least } from "../../../values/amounts.js";
import { UINT_MAX } from "../../../values/limits.js";
import { NO_CLAIMS, type Claims, type CountedAllowance } from "../allowances/claims.js";
import { isPermitUsed, permitRead, type OpenPermit } from "../allowances/permits.js";
import { CannotSendError } from "../errors.js";
import { foreseenOf } from "../request-rows.js";
import { runSimulation, type Answers, type SimulationRun, type SimulationSetting } from "./run.js";

/** A request that names more assets, allowances or gainers than this is refused, since its record must stay small. */
const MOST_ENTRIES = 100;
const MOST_PERMITS = 16;

/** Some tokens keep an allowance in 96 bits, and store a larger one as this. */
const LARGEST_SHORT_ALLOWANCE = 2n ** 96n - 1n;

class SimulationReader {
  private readonly wallet: Address;

  constructor(
    private readonly setting: SimulationSetting,
    private readonly run: SimulationRun,
  ) {
    this.wallet = setting.call.client;
  }

  answers(read: Read): Answers {
    return this.run.answers.get(nameOfRead(read)) ?? { before: undefined, after: undefined };
  }

  /** By how much the wallet's balance of a token fell. It is undefined if the token did not say. */
  balanceLoss(token: Address): bigint | undefined {
    const { before, after } = this.answers(readOf(token, "balanceOf", this.wallet));
    return before && after && before[0] - after[0];
  }

  allowance(key: AllowanceKey): { before: bigint | undefined; after: bigint | undefined } {
    const { before, after } = this.answers(allowanceRead(this.wallet, key));
    return { before: drawable(key, before, this.setting.time), after: drawable(key, after, this.setting.time) };
  }

  changes(measured: readonly Address[]): Pick<Effects, "sent" | "received"> {
    const { transfers, nfts } = this.run.logs;
    const own = transfers.filter(({ from, to }: AssetTransfer): boolean => from === this.wallet || to === this.wallet);
    const [sent, received]: [SentAmount[], AssetAmount[]] = [[], []];
    for (const asset of distinct([...measured, ...assetsOf(own)])) {
      const logged = loggedLoss(own, this.wallet, asset);
      // An NFT's contract has a `balanceOf` too, which counts NFTs.
      const isCollection = logged === 0n && nfts.some(({ collection }: NftEvent): boolean => collection === asset);
      const shown = (isCollection ? undefined : this.balanceLoss(asset)) ?? logged;
      const amount = least(greatest(logged, shown), UINT_MAX);
      if (amount > 0n) sent.push({ asset, amount, unlogged: least(excess(shown, logged), UINT_MAX) || undefined });
      else if (shown < 0n) received.push({ asset, amount: least(-shown, UINT_MAX) });
    }
    return { sent, received };
  }

  /** An allowance that the calldata sets holds what is left of it. Any other holds what it gained. */
  grants(declared: readonly GrantedAllowance[]): GrantedAllowance[] {
    const named = declared.map(allowanceId);
    const hidden = allowancesLogged(this.run.logs, this.wallet).flatMap((key: AllowanceKey): GrantedAllowance | [] => {
      const { before = 0n, after = 0n } = this.allowance(key);
      return named.includes(allowanceId(key)) || after <= before ? [] : { ...key, amount: after - before };
    });
    // An unlimited allowance stays as it was declared, so that it is known for one.
    const left = (grant: GrantedAllowance): GrantedAllowance =>
      isCountable(grant)
        ? { ...grant, amount: least(grant.amount, this.allowance(grant).after ?? grant.amount) }
        : grant;
    return [...declared.map(left), ...hidden];
  }

  covered({ allowances, permits }: Claims, declared: readonly AllowanceKey[]): AssetAmount[] {
    const named = declared.map(allowanceId);
    const draws = allowances.map((allowance: CountedAllowance): AssetAmount => {
      const { before = 0n, after = before } = named.includes(allowanceId(allowance)) ? {} : this.allowance(allowance);
      return { asset: allowance.asset, amount: excess(least(allowance.counted, before), after) };
    });
    const uses = permits.map((open: OpenPermit): AssetAmount => {
      const [{ before, after }, { asset }] = [this.answers(permitRead(open)), open.permit];
      const isUsedHere = isPermitUsed(open, before) === false && isPermitUsed(open, after) === true;
      return { asset, amount: isUsedHere ? reservedFor(foreseenOf(open.row), asset) : 0n };
    });
    const all = [...draws, ...uses].filter(({ amount }: AssetAmount): boolean => amount > 0n);
    return assetsOf(all).map((asset: Address): AssetAmount => ({
      asset,
      amount: least(amountOf(all, asset), UINT_MAX),
    }));
  }

  /** Clearing an NFT's approval is logged as an approval of the zero address. */
  nftEvents(): NftEvent[] {
    return this.run.logs.nfts.filter(
      ({ kind, from, to }: NftEvent): boolean => kind === "transfer" || (from === this.wallet && to !== ZERO_ADDRESS),
    );
  }

  nfts(): NftChange[] {
    return this.nftEvents().flatMap(({ collection, tokenId, from, to, kind }: NftEvent): NftChange | [] => {
      if (from !== this.wallet) return to === this.wallet ? { collection, tokenId, change: "received" } : [];
      return { collection, tokenId, change: kind === "transfer" ? "sent" : "allowed" };
    });
  }

  /** The zero address gains nothing by a burn. */
  parties(declared: Effects, grants: readonly GrantedAllowance[]): Pick<Effects, "payees" | "gainers"> {
    type Gift = Pick<AssetTransfer, "from" | "to">;
    const allowed = grants.flatMap(({ spender, amount }: GrantedAllowance): Gift | [] =>
      amount > 0n ? { from: this.wallet, to: spender } : [],
    );
    const gifts = [...this.run.logs.transfers, ...this.nftEvents(), ...allowed].filter(
      ({ to }: Gift): boolean => to !== ZERO_ADDRESS && to !== this.wallet,
    );
    return {
      payees: distinct([
        ...declared.payees,
        ...gifts.flatMap(({ from, to }: Gift): Address | [] => (from === this.wallet ? to : [])),
      ]),
      gainers: distinct([...declared.gainers, ...gifts.map(({ to }: Gift): Address => to)]),
    };
  }

  /** Finds a token that takes an approval and then denies it. Nothing could follow what is drawn on such an allowance. */
  lyingToken(declared: readonly GrantedAllowance[]): Address | undefined {
    if (callsIn(this.setting.call).length > 1) return undefined;
    const lies = (grant: GrantedAllowance): boolean =>
      grant.permit2 === undefined &&
      (this.allowance(grant).after ?? grant.amount) < least(grant.amount, LARGEST_SHORT_ALLOWANCE);
    return declared.find(lies)?.asset;
  }
}

/** The claims that a request could draw on. Only a call whose data does not say what it moves can draw on any. */
function claimsAtStake(call: FullCall, claims: Claims): Claims {
  if (!isOpaque(call)) return NO_CLAIMS;
  const targets = callsIn(call).map(({ to }: FullCall): Address => to);
  return {
    ...claims,
    allowances: claims.allowances
      .filter(({ counted }: CountedAllowance): boolean => counted > 0n)
      .slice(0, MOST_ENTRIES),
    permits: claims.permits
      .filter(({ permit }: OpenPermit): boolean => targets.includes(permit.recipient))
      .slice(0, MOST_PERMITS),
  };
}

function tooMany(what: string): CannotSendError {
  return new CannotSendError(
    `the transaction's logs name more than ${MOST_ENTRIES} ${what}, which is more than can be judged`,
  );
}

/**
 * Simulates a request. `unreadable` in the result has each watched token that gave no balance, whatever the cause.
 * @param watched The tokens whose balances the policy needs.
 */
export async function simulatedEffects(
  setting: SimulationSetting,
  watched: readonly Address[],
  counted: Claims,
): Promise<Effects | CannotSendError | "not-offered"> {
  const { call, block } = setting;
  const [declared, claims] = [declaredEffects(call, null), claimsAtStake(call, counted)];
  // A wrapped coin logs no transfer when it is unwrapped, so the contracts that are called are measured too.
  const targets = callsIn(call).flatMap((each: FullCall): Address | [] => (isOpaque(each) ? each.to : []));
  const measured = onlyTokens(distinct([...watched, ...assetsOf(declared.sent), ...targets]));
  const ofAllowance = (key: AllowanceKey): Read => allowanceRead(call.client, key);
  const run = await runSimulation(setting, [
    ...measured.map((token: Address): Read => readOf(token, "balanceOf", call.client)),
    ...[...declared.allowances, ...claims.allowances].map(ofAllowance),
    ...claims.permits.map(permitRead),
  ]);
  if (typeof run === "string" || run instanceof Error) return run;

  // The allowances that only the logs name are read in a second run, of which nothing else is believed.
  const unread = allowancesLogged(run.logs, call.client)
    .map(ofAllowance)
    .filter((read: Read): boolean => !run.answers.has(nameOfRead(read)));
  if (unread.length > MOST_ENTRIES) return tooMany("allowances");
  const again = unread.length === 0 ? run : await runSimulation(setting, unread);
  if (again === "not-offered")
    throw new UnavailableError("failed to simulate the transaction: the node stopped offering eth_simulateV1");
  if (again instanceof Error) return again;
  const reader = new SimulationReader(setting, {
    logs: run.logs,
    answers: new Map([...run.answers, ...again.answers]),
  });

  const liar = reader.lyingToken(declared.allowances);
  if (liar !== undefined)
    return new CannotSendError(
      `the token ${checksummed(liar)} does not report the allowance that it is given, so that could not be counted`,
    );
  const allowances = reader.grants(declared.allowances);
  const effects: Effects = {
    ...declared,
    block,
    ...reader.changes(measured),
    ...reader.parties(declared, allowances),
    allowances,
    nfts: reader.nfts(),
    covered: reader.covered(claims, declared.allowances),
    unreadable: watched.filter((token: Address): boolean => reader.balanceLoss(token) === undefined),
  };
  if (effects.gainers.length > MOST_ENTRIES) return tooMany("addresses that gain");
  return effects.sent.length + effects.received.length + effects.nfts.length > MOST_ENTRIES
    ? tooMany("assets")
    : effects;
}
