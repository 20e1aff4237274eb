// What the list of wallets and one wallet's page both show.
import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import { useState, type ReactElement, type ReactNode } from "react";
import type { LimitStanding, WalletBalance, WalletInfo } from "../../sdk/index.js";
import { api } from "../api.js";
import { useRole } from "../identity.js";
import { Action } from "./form.js";
import { Problem } from "./loaded.js";
import { LIMIT_WORDS } from "./rule-reasons.js";
import { Amount, Quoted } from "./values.js";

export function useBalance(id: string, chainId: string): UseQueryResult<WalletBalance> {
  return useQuery({
    queryKey: ["balance", id, chainId],
    queryFn: (): Promise<WalletBalance> => api.getBalance(id, { chainId }),
  });
}

/** Freezing takes one press, since it is what stops an agent. */
export function Freeze({ wallet: { id, frozen } }: { wallet: WalletInfo }): ReactNode {
  const [problem, setProblem] = useState<string | null>(null);
  const isAllowed = useRole(...(frozen ? (["admin"] as const) : (["admin", "approver"] as const)));
  const freeze = async (): Promise<void> => {
    setProblem((await api.freezeWallet(id)).problem);
  };
  return (
    <>
      {isAllowed && (
        <Action
          run={frozen ? (): Promise<unknown> => api.unfreezeWallet(id) : freeze}
          {...(frozen ? { confirm: "Let it spend again?" } : { tone: "danger" })}
        >
          {frozen ? "Unfreeze" : "Freeze"}
        </Action>
      )}
      {frozen && problem !== null && <Problem>It is frozen here, and not paused on chain: {problem}</Problem>}
    </>
  );
}

export function Limits({ of: { limits, fees, chainId } }: { of: WalletBalance }): ReactElement {
  const itemOf = (standing: LimitStanding): ReactElement => {
    const { ruleId, name, token, limit, used } = standing;
    const words = fees.includes(standing) ? (name === "maxPerTx" ? "Each fee" : "Fees in 24 hours") : LIMIT_WORDS[name];
    const show = (amount: string): ReactNode =>
      name.startsWith("maxTx") ? amount : <Amount of={amount} chainId={chainId} asset={token} />;
    const share = limit === "0" ? 1000 : Math.min(1000, Number((BigInt(used) * 1000n) / BigInt(limit)));
    return (
      <li key={`${ruleId} ${words}`}>
        <div>
          <span>
            {words}{" "}
            <small>
              <Quoted of={ruleId} />
            </small>
          </span>
          <span>
            {name === "maxPerTx" ? (
              <>up to {show(limit)}</>
            ) : (
              <>
                {show(used)} of {show(limit)}
              </>
            )}
          </span>
        </div>
        {name !== "maxPerTx" && (
          <progress max={1000} value={share} className={share >= 900 ? "full" : ""} aria-label={`${words}: used`} />
        )}
      </li>
    );
  };
  return limits.length + fees.length === 0 ? (
    <p className="quiet">It has no spending or rate limit on this chain.</p>
  ) : (
    <ul className="limits">{[...limits, ...fees].map(itemOf)}</ul>
  );
}
