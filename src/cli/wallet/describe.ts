// A wallet's request in words. A person approves on these, so nothing that moves is left out.
import { reasonsOf } from "../../api/rule-reasons.js";
import type { Asset } from "../../api/types.js";
import type { WalletAmount, WalletBatch, WalletMovement, WalletRequest } from "../../api/wallets.js";
import type { CallJson } from "../../attestation/call.js";
import { WHY_NOT_SIMULATED } from "../../attestation/effects.js";
import type { AttesterClient } from "../../sdk/client.js";
import { checksummed, ZERO_ADDRESS, type Address } from "../../values/address.js";
import { wholeUnits } from "../../values/amounts.js";
import { fromHex, type Hex } from "../../values/hex.js";
import type { Results } from "../command.js";

function describeOneCall(call: CallJson, { kind, asset, amount, recipient }: WalletMovement): string {
  const [target, data] = [checksummed(call.to as Address), call.data as Hex];
  const text = (): string => new TextDecoder().decode(fromHex(data));
  if (call.omittedData !== undefined)
    return `${kind} for ${target}, whose ${call.omittedData.size} bytes were too many to keep`;
  if (kind === "typed-data") return `signature of typed data ${text()}`;
  if (kind === "text" || kind === "bytes")
    return `signature of ${call.signs === "text" ? `text ${JSON.stringify(text())}` : `bytes ${data}`}`;
  const chain = `on chain ${call.chainId}`;
  if (kind === "native") return `payment of ${amount} wei to ${target} ${chain}`;
  if (kind === "call") return `call to ${target} ${chain} with ${amount} wei and data ${data}`;
  const what = `${kind} of ${kind === "transfer" || kind === "approval" ? `${amount} of ` : ""}${checksummed(asset)} to ${checksummed(recipient)} ${chain}`;
  const how =
    call.signs === undefined ? `a call to ${target} with ${String(call.value)} wei` : `a signature for ${target}`;
  return `${what}, by ${how}`;
}

/** All that its data says that it moves or signs, in one line. */
export function describeRequest({ call, batch, movement }: WalletRequest): string {
  if (batch === null) return describeOneCall(call, movement);
  const each = batch.calls.map((inner: WalletBatch["calls"][number]): string =>
    describeOneCall({ ...call, ...inner }, inner.movement),
  );
  return each.length === 1 ? each.join() : `batch: ${each.join("; then ")}`;
}

/** Writes an amount in its asset's own units, as far as the asset says what those are. */
export async function inUnits(api: AttesterClient, chainId: string, { asset, amount }: WalletAmount): Promise<string> {
  const { symbol, decimals } = await api
    .getAsset(asset, { chainId })
    .catch((): Asset => ({ symbol: null, decimals: null }));
  const quantity =
    decimals === null
      ? `${amount} smallest units`
      : `${wholeUnits(BigInt(amount), decimals)} ${symbol ?? (asset === ZERO_ADDRESS ? "coins" : "tokens")}`;
  return asset === ZERO_ADDRESS ? quantity : `${quantity} (${checksummed(asset)})`;
}

/** What a request was foreseen to do, in token units. A plain payment does only what its own line says, so it has none. */
export async function effectLines(
  api: AttesterClient,
  chainId: string,
  { effects, movement, batch }: Pick<WalletRequest, "effects" | "movement"> & Partial<Pick<WalletRequest, "batch">>,
): Promise<Record<string, string[]>> {
  if (effects === null) return {};
  const { sent, received, allowances, nfts, payees, notSimulated } = effects;
  if (
    movement.kind === "native" &&
    sent.length <= 1 &&
    received.length + allowances.length + nfts.length === 0 &&
    sent.every(({ asset }: WalletAmount): boolean => asset === ZERO_ADDRESS)
  )
    return {};
  const all = (amounts: readonly WalletAmount[]): Promise<string[]> =>
    Promise.all(amounts.map((each: WalletAmount): Promise<string> => inUnits(api, chainId, each)));
  const nftsThat = (wanted: string): string[] =>
    nfts.flatMap(({ collection, tokenId, change }: (typeof nfts)[number]): string | [] =>
      change === wanted ? `${tokenId === null ? "NFTs" : `NFT ${tokenId}`} of ${checksummed(collection)}` : [],
    );
  const allowed = (await all(allowances)).map(
    (amount: string, index: number): string => `${amount} to ${checksummed(allowances[index]?.spender as Address)}`,
  );
  return {
    leaves: [...(await all(sent)), ...nftsThat("sent")],
    comes_back: [...(await all(received)), ...nftsThat("received")],
    allows: [...allowed, ...nftsThat("allowed")],
    goes_to: movement.kind === "call" ? payees.map(checksummed) : [],
    bound: await all(batch?.bounds ?? []),
    not_simulated: [WHY_NOT_SIMULATED[notSimulated ?? "signature"] ?? []].flat(),
  };
}

export async function requestLines(api: AttesterClient, request: WalletRequest): Promise<Results> {
  const { settlement, call } = request;
  return {
    request_id: request.id,
    status: request.status,
    what: describeRequest(request),
    ...(await effectLines(api, call.chainId, request)),
    reason: reasonsOf(request),
    sent: settlement?.sent.map(
      ({ asset, amount }: WalletAmount): string =>
        `${amount} ${asset === ZERO_ADDRESS ? "wei" : `of ${checksummed(asset)}`}`,
    ),
    fee: settlement?.fee,
    overran: request.overran || undefined,
    problem: request.problem ?? undefined,
    approval_id: request.approvalId ?? undefined,
    decision_id: request.decisionId ?? undefined,
    transaction: request.transaction ?? undefined,
    signed_transaction: request.signedTransaction ?? undefined,
    signature: request.signature ?? undefined,
    attestation: request.attestation ?? undefined,
    execution: request.execution?.data,
  };
}
