// What others can still take from a wallet, with a way to revoke each allowance.
import { useQuery } from "@tanstack/react-query";
import type { ReactElement } from "react";
import type { WalletAllowance, WalletAllowances, WalletPermit } from "../../api/wallets.js";
import { WalletRequestError } from "../../sdk/errors.js";
import { api } from "../api.js";
import { useRole } from "../identity.js";
import { AmountOfAsset } from "./effects.js";
import { Action } from "./form.js";
import { Card } from "./layout.js";
import { Loaded } from "./loaded.js";
import { Address, Time } from "./values.js";

function standingOf({ amount, counted, trusted }: WalletAllowance): string {
  if (trusted) return "Its spender is trusted, so only what it draws is counted";
  if (counted === "0") return "It is not counted toward any limit";
  return counted === amount ? "It counts toward the token's limits" : "Only a part of it is counted";
}

export function Allowances({ walletId, chainId }: { walletId: string; chainId: string }): ReactElement {
  const isAdmin = useRole("admin");
  const query = useQuery({
    queryKey: ["allowances", walletId, chainId],
    queryFn: (): Promise<WalletAllowances> => api.listAllowances(walletId, { chainId }),
  });
  const revoke = async (allowance: WalletAllowance): Promise<void> => {
    const request = await api.revokeAllowance(walletId, { ...allowance, chainId });
    if (request.status === "pending" || request.status === "rejected") throw new WalletRequestError(request);
  };
  const itemOf = (allowance: WalletAllowance): ReactElement => {
    const { kind, asset, spender, permit2, amount } = allowance;
    return (
      <li key={[asset, spender, permit2].join()}>
        <div>
          <p>
            <Address of={spender} /> can take:{" "}
            {amount === null ? (
              <>
                Every NFT of <Address of={asset} />
              </>
            ) : (
              <AmountOfAsset of={{ asset, amount }} chainId={chainId} />
            )}
            {kind === "permit2" && ", through Permit2"}
          </p>
          <small>{standingOf(allowance)}</small>
        </div>
        {isAdmin && (
          <div className="tools">
            <Action run={(): Promise<void> => revoke(allowance)} confirm="Revoke it?">
              Revoke<span className="unseen"> {spender}</span>
            </Action>
          </div>
        )}
      </li>
    );
  };
  const permitOf = ({ requestId, recipient, deadline, ...permitted }: WalletPermit): ReactElement => (
    <li key={requestId}>
      <div>
        <p>
          <Address of={recipient} /> has a signed permit for: <AmountOfAsset of={permitted} chainId={chainId} />
        </p>
        <small>
          It cannot be revoked, and is good until {deadline === null ? "it is used" : <Time of={deadline} />}
        </small>
      </div>
    </li>
  );
  const show = ({ allowances, permits }: WalletAllowances): ReactElement =>
    allowances.length + permits.length === 0 ? (
      <p className="quiet">It has no allowance that the daemon can find.</p>
    ) : (
      <ul className="rows">
        {allowances.map(itemOf)}
        {permits.map(permitOf)}
      </ul>
    );
  return (
    <Card title="Allowances">
      <Loaded query={query}>{show}</Loaded>
    </Card>
  );
}
