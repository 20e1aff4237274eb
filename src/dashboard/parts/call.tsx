// What a call would do. A person approves on this, so nothing that moves is left out.
import type { ReactElement, ReactNode } from "react";
import type { DecodedCall, LoggedDecision } from "../../sdk/index.js";
import { fromHex } from "../../values/hex.js";
import { Facts, Row, Table } from "./layout.js";
import { Address, Amount, Quoted } from "./values.js";

type Described = Pick<LoggedDecision, "call" | "movement"> & Partial<Pick<LoggedDecision, "decoded">>;

/** In one line. */
export function CallSummary({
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
  const value = (call.value ?? "0") !== "0" && (
    <>
      {" "}
      with <Amount of={call.value as string} chainId={call.chainId} />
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
          Transfer {amount} to {recipient}
          {value}
        </>
      );
    case "approval":
      return (
        <>
          Let {recipient} take {amount}
          {value}
        </>
      );
    case "approval-for-all":
      return (
        <>
          Set whether {recipient} may take all of {token}
          {value}
        </>
      );
    case "nft-transfer":
      return (
        <>
          Transfer an NFT of {token} to {recipient}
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
          {value}
        </>
      );
    case "typed-data":
      return <>Sign typed data for {recipient}</>;
    case "text":
      return "Sign a message";
    case "bytes":
      return "Sign raw bytes, which may be a hash";
  }
}

export function CallDetails({ of: { call, movement, decoded } }: { of: Described }): ReactElement {
  const { signs, data = "0x" } = call;
  const isText = signs === "text" || signs === "typed-data";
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
          Chain: call.chainId,
          Client: <Address of={call.client} />,
          Sender: call.from !== call.client && <Address of={call.from} />,
          Target: call.to !== undefined && call.to !== call.client && <Address of={call.to} />,
          Token: isToken && <Address of={movement.asset} />,
          Value: (call.value ?? "0") !== "0" && <Amount of={call.value as string} chainId={call.chainId} />,
          Function: decoded && <code>{decoded.function}</code>,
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
