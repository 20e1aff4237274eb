// Single values, as a person reads them.
import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import type { ReactElement, ReactNode } from "react";
import type { Asset } from "../../sdk/index.js";
import { checksummed, ZERO_ADDRESS, type Address as Lowered } from "../../values/address.js";
import { wholeUnits } from "../../values/amounts.js";
import { grouped } from "../amounts.js";
import { api } from "../api.js";

const TONES: Readonly<Record<string, readonly string[]>> = {
  good: ["pass", "approved", "mined", "spent", "delivered", "active", "up", "served"],
  bad: ["fail", "error", "denied", "refused", "rejected", "failed", "frozen", "revoked", "down", "not served"],
  waiting: ["review", "pending", "behind"],
};

export function Badge({ of }: { of: string }): ReactElement {
  const tone = Object.keys(TONES).find((each: string): boolean => TONES[each]?.includes(of) === true);
  return <span className={`badge ${tone ?? ""}`}>{of}</span>;
}

/** Whole unless it is `short`, since a lookalike address is made to match at its ends. */
export function Address({ of, short = false }: { of: string; short?: boolean }): ReactElement {
  const text = checksummed(of.toLowerCase() as Lowered);
  return short ? <Short of={text} /> : <code>{text}</code>;
}

export function Short({ of }: { of: string }): ReactElement {
  return (
    <code className="whole" title={of}>
      {of.slice(0, 8)}…{of.slice(-4)}
    </code>
  );
}

const MOMENT = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});

export function Time({ of }: { of: number }): ReactElement {
  const date = new Date(of * 1000);
  return (
    <time dateTime={date.toISOString()} title={date.toString()}>
      {MOMENT.format(date)}
    </time>
  );
}

/** What someone else wrote. Characters that would reorder or hide its neighbours are shown as escapes. */
export function Quoted({ of }: { of: string }): ReactElement {
  const escape = (character: string): string => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`;
  return <bdi>{of.replace(/(?![\n\t\u200d])[\p{Cc}\p{Cf}]/gu, escape)}</bdi>;
}

export function assetQuery(
  chainId: string,
  asset: string | null | undefined,
): { queryKey: string[]; queryFn: () => Promise<Asset> } {
  const address = asset?.toLowerCase() ?? ZERO_ADDRESS;
  return { queryKey: ["asset", chainId, address], queryFn: (): Promise<Asset> => api.getAsset(address, { chainId }) };
}

/** With no address it is the chain's own coin. */
export function useAsset(chainId: string, asset: string | null | undefined): UseQueryResult<Asset> {
  return useQuery({ ...assetQuery(chainId, asset), staleTime: "static", refetchInterval: false });
}

export function Amount({
  of,
  chainId,
  asset,
}: {
  of: string;
  chainId: string;
  asset?: string | null | undefined;
}): ReactNode {
  const isCoin = (asset ?? ZERO_ADDRESS) === ZERO_ADDRESS;
  const { symbol, decimals } = useAsset(chainId, asset).data ?? { symbol: null, decimals: isCoin ? 18 : null };
  const name = symbol ?? (isCoin ? "coins" : "tokens");
  return (
    <span className="amount" title={`${of} of the smallest unit`}>
      {decimals === null ? `${grouped(of)} smallest units` : `${grouped(wholeUnits(BigInt(of), decimals))} ${name}`}
    </span>
  );
}
