// What a wallet's request was foreseen to do, in token units. A person approves on this.
import type { ReactElement, ReactNode } from "react";
import type { WalletAmount, WalletRequest } from "../../api/wallets.js";
import { WHY_NOT_SIMULATED } from "../../attestation/effects.js";
import { ZERO_ADDRESS } from "../../values/address.js";
import { isUnlimited } from "../../values/amounts.js";
import { Facts } from "./layout.js";
import { Address, Amount } from "./values.js";

function listed(items: readonly ReactNode[]): ReactNode {
  const itemOf = (item: ReactNode, index: number): ReactElement => <li key={index}>{item}</li>;
  return items.length > 0 && <ul className="plain">{items.map(itemOf)}</ul>;
}

/** Any token can call itself USDC, so its address is always shown too. */
export function AmountOfAsset({ of: { asset, amount }, chainId }: { of: WalletAmount; chainId: string }): ReactElement {
  return (
    <>
      {isUnlimited(BigInt(amount)) ? "Any amount" : <Amount of={amount} chainId={chainId} asset={asset} />}
      {asset !== ZERO_ADDRESS && (
        <>
          {" "}
          of <Address of={asset} />
        </>
      )}
    </>
  );
}

export function EffectFacts({
  of: { effects, batch, call },
}: {
  of: Pick<WalletRequest, "effects" | "batch" | "call">;
}): ReactNode {
  if (effects === null) return null;
  const [{ chainId }, { sent, received, allowances, nfts, payees, block, fee, notSimulated }] = [call, effects];
  if (notSimulated === "signature" && sent.length + allowances.length === 0) return null;
  const amountOf = (each: WalletAmount): ReactElement => <AmountOfAsset of={each} chainId={chainId} />;
  const nftsThat = (wanted: string): ReactElement[] =>
    nfts.flatMap(({ collection, tokenId, change }: (typeof nfts)[number]): ReactElement | [] =>
      change === wanted ? (
        <>
          {tokenId === null ? "NFTs" : `NFT ${tokenId}`} of <Address of={collection} />
        </>
      ) : (
        []
      ),
    );
  const grantOf = (grant: (typeof allowances)[number]): ReactElement => (
    <>
      {amountOf(grant)} to <Address of={grant.spender} />
    </>
  );
  const why = WHY_NOT_SIMULATED[notSimulated ?? "signature"];
  return (
    <>
      {why !== undefined && (
        <p className="notice">It was not simulated, since {why}. This is only what its data says.</p>
      )}
      <Facts
        of={{
          Leaves: listed([...sent.map(amountOf), ...nftsThat("sent")]) || "Nothing",
          "Comes back": block !== null && (listed([...received.map(amountOf), ...nftsThat("received")]) || "Nothing"),
          Allows: listed([
            ...allowances.filter(({ amount }: WalletAmount): boolean => amount !== "0").map(grantOf),
            ...nftsThat("allowed"),
          ]),
          "Goes to": listed(payees.map((payee: string): ReactElement => <Address of={payee} />)),
          "Bound on chain": listed(batch?.bounds.map(amountOf) ?? []),
          "Fee, at most": fee !== "0" && <Amount of={fee} chainId={chainId} />,
          "Simulated on block": block,
        }}
      />
    </>
  );
}
