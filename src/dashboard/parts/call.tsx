// What a call would do. A person approves on this, so nothing that moves is left out.
import type { ReactElement, ReactNode } from "react";
import type { WalletBatch } from "../../api/wallets.js";
import type { DecodedCall, LoggedDecision, WalletTypedData } from "../../sdk/index.js";
import { addressAt, layoutOf, numberAt, type Layout } from "../../sources/movement/token-calls.js";
import { isUnlimited } from "../../values/amounts.js";
import { fromHex } from "../../values/hex.js";
import { Facts, Row, Table } from "./layout.js";
import { Address, Amount, Quoted } from "./values.js";

type Described = Pick<LoggedDecision, "call" | "movement"> & Partial<Pick<LoggedDecision, "decoded" | "batch">>;

function layoutIn({ signs, data = "0x" }: Described["call"]): Partial<Layout> {
  return (signs === undefined && layoutOf(data)) || {};
}

/** The daemon has put it in its normal form, where every number is a string. */
function typedDataIn({ signs, data = "0x" }: Described["call"]): WalletTypedData | undefined {
  return signs === "typed-data" ? (JSON.parse(new TextDecoder().decode(fromHex(data))) as WalletTypedData) : undefined;
}

/** Gives each call of a batch as if it stood alone, or else the call itself. */
function callsOfBatch({ call, batch, movement, decoded }: Described): Described[] {
  const alone = ({ movement: own, ...inner }: WalletBatch["calls"][number]): Described => ({
    call: { ...call, ...inner },
    movement: own,
    decoded,
  });
  return batch?.calls.map(alone) ?? [{ call, movement, decoded }];
}

/** In one line. */
export function CallSummary({ of, short = false }: { of: Described; short?: boolean }): ReactNode {
  const [first, ...others] = callsOfBatch(of);
  return others.length === 0 ? (
    <OneCallSummary of={first ?? of} short={short} />
  ) : (
    `Make ${others.length + 1} calls in one transaction`
  );
}

function OneCallSummary({
  of: { call, movement, decoded },
  short = false,
}: {
  of: Described;
  short?: boolean;
}): ReactNode {
  if (movement === null) return "Any call by this sender";
  const { kind, asset } = movement;
  const amount = <Amount of={movement.amount} chainId={call.chainId} asset={asset} />;
  const [recipient, token] = [<Address of={movement.recipient} short={short} />, <Address of={asset} short={short} />];
  const [{ holder, tokenId, grants, adds }, { data = "0x", to }] = [layoutIn(call), call];
  const paid = (call.value ?? "0") !== "0" && <Amount of={call.value as string} chainId={call.chainId} />;
  // The coin goes to the contract that is called, whoever gets the tokens.
  const value = paid && to !== undefined && (
    <>
      , and pay {paid} to <Address of={to} short={short} />
    </>
  );
  const source = holder !== undefined && addressAt(data, holder) !== call.client.toLowerCase() && (
    <>
      {" "}
      from <Address of={addressAt(data, holder)} short={short} />
    </>
  );
  switch (kind) {
    case "native":
      return (
        <>
          Pay {amount} to {recipient}
        </>
      );
    case "transfer":
      return (
        <>
          Transfer {amount}
          {source} to {recipient}
          {value}
        </>
      );
    case "approval":
      if (isUnlimited(BigInt(movement.amount)))
        return (
          <>
            Let {recipient} take an unlimited amount of {token}
            {value}
          </>
        );
      // To an NFT's contract the same call hands over token 0, so it is never called a revocation.
      return (
        <>
          Let {recipient} take {amount}
          {adds && " more"}
          {value}
        </>
      );
    case "approval-for-all":
      if (grants !== undefined && numberAt(data, grants) === 0n)
        return (
          <>
            Stop {recipient} from taking all of {token}
            {value}
          </>
        );
      return (
        <>
          Let {recipient} take all of {token}
          {value}
        </>
      );
    case "nft-transfer":
      return (
        <>
          Transfer {tokenId === undefined ? "several NFTs" : `NFT ${numberAt(data, tokenId)}`} of {token}
          {source} to {recipient}
          {value}
        </>
      );
    case "call":
      return (
        <>
          Call{" "}
          {decoded && (
            <>
              <code>{decoded.function}</code> on{" "}
            </>
          )}
          {recipient}
          {paid && <> with {paid}</>}
        </>
      );
    case "typed-data":
      return (
        <>
          Sign a{" "}
          <code>
            <Quoted of={typedDataIn(call)?.primaryType ?? "message"} />
          </code>{" "}
          for {recipient}, which may give away assets
        </>
      );
    case "text":
      return "Sign a message";
    case "bytes":
      return "Sign raw bytes, which may be a hash";
  }
}

export function CallDetails({ of }: { of: Described }): ReactNode {
  const calls = callsOfBatch(of);
  return calls.map((each: Described, index: number): ReactElement => (
    <div key={index} className="stack">
      {calls.length > 1 && (
        <p>
          <strong>Call {index + 1}.</strong> <OneCallSummary of={each} />
        </p>
      )}
      <OneCallDetails of={each} />
    </div>
  ));
}

function OneCallDetails({ of: { call, movement, decoded } }: { of: Described }): ReactElement {
  const { signs, data = "0x" } = call;
  const isText = signs === "text" || signs === "typed-data";
  const typed = typedDataIn(call);
  const isToken = movement !== null && !["native", "call", "text", "bytes", "typed-data"].includes(movement.kind);
  const argument = ({ name, type, value }: DecodedCall["arguments"][number], index: number): ReactElement => (
    <Row
      key={index}
      cells={[
        name || `#${index}`,
        <code>{type}</code>,
        <code>
          <Quoted of={value} />
        </code>,
      ]}
    />
  );
  return (
    <>
      <Facts
        of={{
          Chain:
            typed !== undefined && !("chainId" in typed.domain)
              ? "It names none, so it is good on every chain."
              : call.chainId,
          Client: <Address of={call.client} />,
          Sender: call.from !== call.client && <Address of={call.from} />,
          Target: call.to !== undefined && call.to !== call.client && <Address of={call.to} />,
          Token: isToken && <Address of={movement.asset} />,
          Value: (call.value ?? "0") !== "0" && <Amount of={call.value as string} chainId={call.chainId} />,
          Function: decoded && <code>{decoded.function}</code>,
          Message: typed && (
            <code className="lines">
              <Quoted of={JSON.stringify(typed.message, null, 2)} />
            </code>
          ),
          [signs === undefined ? "Calldata" : "To be signed"]: data !== "0x" && (
            <code className="lines">{isText ? <Quoted of={new TextDecoder().decode(fromHex(data))} /> : data}</code>
          ),
        }}
      />
      {decoded && decoded.arguments.length > 0 && (
        <Table heads={["Argument", "Type", "Value"]}>{decoded.arguments.map(argument)}</Table>
      )}
    </>
  );
}
