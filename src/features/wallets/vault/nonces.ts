// Chooses a vault wallet's nonces, under the tenant's lock.
import { unixNow } from "../../../async/clock.js";
import type { FullCall } from "../../../attestation/call.js";
import type { Db, WalletRequestRow } from "../../../store/schema.js";
import { greatest } from "../../../values/amounts.js";
import { CannotSendError } from "../errors.js";
import type { WalletRequestOptions } from "../issuer.js";
import { shortOf, valueSentBy, type Quote } from "./quote.js";

/** A quote is never older than a request's timeout, so its counts include whatever was settled more than this many seconds ago. */
const RECENT = 600;

type Taken = Pick<WalletRequestRow, "nonce" | "cost" | "broadcast" | "settled_at" | "delegates" | "abandoned">;

/** The first nonce that a transaction leaves free. An authorization takes one of its own. */
export function nonceAfter({ nonce, delegates }: Pick<Taken, "nonce" | "delegates">): number {
  return (nonce as number) + 1 + (delegates ?? 0);
}

function isSent({ broadcast, settled_at }: Taken): boolean {
  return broadcast === 1 || settled_at !== null;
}

/** A library that numbers concurrent transactions may ask for them out of order. Nodes queue about this many for an account. */
const LONGEST_GAP = 64;

function checkedNonce(wanted: number, quote: Quote, live: readonly Taken[], next: number): number | CannotSendError {
  if (wanted < quote.mined) return new CannotSendError(`nonce ${wanted} is used; the wallet's next is ${next}`);
  // An authorization could take the nonce of a later transaction that was signed first.
  if (wanted > next + (quote.delegate === undefined ? LONGEST_GAP : 0))
    return new CannotSendError(`nonce ${wanted} would leave a gap; the wallet's next is ${next}`);
  // A node does not count an authorization's nonce until it is mined, so a library would sign a payment that can never run.
  if (live.some(({ nonce, delegates }: Taken): boolean => delegates === 1 && nonce === wanted - 1))
    return new CannotSendError(
      `nonce ${wanted} belongs to the wallet's delegation; wait until the transaction at nonce ${wanted - 1} is mined`,
    );
  const end = nonceAfter({ nonce: wanted, delegates: quote.delegate === undefined ? null : 1 });
  const isHeld = live
    .filter(isSent)
    .some((row: Taken): boolean => (row.nonce as number) < end && wanted < nonceAfter(row));
  return isHeld
    ? new CannotSendError(
        `nonce ${wanted} belongs to a transaction that the daemon sends; the wallet's next is ${next}`,
      )
    : wanted;
}

/**
 * Chooses a transaction's nonce, or gives an error if the wallet cannot pay for this transaction and for those that are
 * on their way. A transaction that was only handed out does not hold its nonce against one that the daemon sends,
 * because it may never be broadcast and all later transactions would then wait for ever.
 */
export async function nextNonce(
  db: Db,
  clientId: string,
  call: FullCall,
  quote: Quote,
  { broadcast, wanted }: Pick<WalletRequestOptions, "broadcast" | "wanted">,
): Promise<number | CannotSendError> {
  const later = await db
    .selectFrom("wallet_requests")
    .select(["nonce", "cost", "broadcast", "settled_at", "delegates", "abandoned"])
    .where("client_id", "=", clientId)
    .where("nonce", ">=", quote.mined)
    .execute();
  const isAbandoned = ({ abandoned, settled_at }: Taken): boolean => abandoned === 1 && settled_at === null;
  const live = later.filter(
    (row: Taken): boolean => !isAbandoned(row) && (row.settled_at ?? Infinity) > unixNow() - RECENT,
  );
  const sent = live.filter(isSent);
  const free = sent.reduce((left: bigint, { cost }: Taken): bigint => left - BigInt(cost ?? 0), quote.balance);
  const cost = valueSentBy(call) + quote.fee;
  if (free < cost) return shortOf(call, greatest(free, 0n), String(cost));
  const [holders, first] = [broadcast ? sent : live, Math.max(quote.mined, quote.pending)];
  const last = holders.reduce((nonce: number, row: Taken): number => Math.max(nonce, nonceAfter(row)), first);
  // The transactions after an abandoned one wait for its nonce to be used.
  const gaps = later
    .filter(isAbandoned)
    .map(({ nonce }: Taken): number => nonce as number)
    .filter(
      (gap: number): boolean =>
        gap >= first && !holders.some((row: Taken): boolean => (row.nonce as number) <= gap && gap < nonceAfter(row)),
    );
  const next = Math.min(last, ...gaps);
  return wanted?.nonce === undefined ? next : checkedNonce(wanted.nonce, quote, live, next);
}
