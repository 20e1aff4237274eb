import { useState, type ReactElement } from "react";
import { Link } from "wouter";
import type { DecisionQuery, LoggedDecision, Page as Slice, PageOptions } from "../../sdk/index.js";
import { optional, readAddress, refuse } from "../../values/shape.js";
import { api, saveFile } from "../api.js";
import { useRole } from "../identity.js";
import { CallSummary } from "../parts/call.js";
import { Action, Field, Form, type Values } from "../parts/form.js";
import { Empty, Fold, Page, Row, Table } from "../parts/layout.js";
import { Listed, usePages } from "../parts/loaded.js";
import { Address, Badge, Quoted, Time } from "../parts/values.js";

const OUTCOMES = { "": "Any", pass: "Pass", review: "Review", fail: "Fail" };
const STATES = { "": "Any", outstanding: "Outstanding", spent: "Spent", expired: "Expired", cancelled: "Cancelled" };

/** It outlives the page, so that it is there on the way back from a decision. */
let lastTyped: Readonly<Record<string, string | undefined>> = {};

function filterOf(typed: typeof lastTyped): DecisionQuery {
  const timeOf = (name: string, seconds: number): number | undefined => {
    const time = typed[name] === undefined ? undefined : new Date(typed[name]).getTime() / 1000 + seconds;
    return time === undefined || time >= 0 ? time : refuse(name, "it is not a time since 1970");
  };
  return {
    decision: typed.decision as DecisionQuery["decision"],
    state: typed.state as DecisionQuery["state"],
    client: optional(readAddress)(typed.client, "client"),
    from: optional(readAddress)(typed.from, "from"),
    since: timeOf("since", 0),
    until: timeOf("until", 59),
  };
}

function rowOf(decision: LoggedDecision): ReactElement {
  const { id, time, clientName, call, requester, state } = decision;
  const cells = [
    <Link href={`/decisions/${id}`}>
      <Time of={time} />
    </Link>,
    <Badge of={decision.decision} />,
    <CallSummary of={decision} short />,
    clientName === null ? <Address of={call.client} short /> : <Quoted of={clientName} />,
    <Quoted of={requester} />,
    state !== null && <span className="quiet whole">{state}</span>,
  ];
  return <Row key={id} cells={cells} />;
}

export function Decisions(): ReactElement {
  const [filter, setFilter] = useState(filterOf(lastTyped));
  const isAdmin = useRole("admin");
  const pages = usePages(["decisions", filter], (page: PageOptions): Promise<Slice<LoggedDecision>> =>
    api.listDecisions({ ...filter, ...page }),
  );
  const apply = (values: Values): undefined => {
    const names = ["decision", "state", "client", "from", "since", "until"];
    const typed = Object.fromEntries(
      names.map((name: string): [string, string | undefined] => [name, values.optional(name)]),
    );
    setFilter(filterOf(typed));
    lastTyped = typed;
  };
  const download = async (): Promise<void> => {
    saveFile("decisions.csv", await new Response(await api.exportDecisions(filter)).blob());
  };
  const active = Object.values(filter).filter((value: unknown): boolean => value !== undefined).length;
  const empty =
    active > 0 ? (
      <Empty title="No decision matches">Clear a filter to see more.</Empty>
    ) : (
      <Empty title="No decision yet">
        Each request to <code>POST /v1/attestations</code>, or to a wallet, appears here as it is decided.
      </Empty>
    );
  return (
    <Page
      title="Decisions"
      lead={`${isAdmin ? "Every request" : "The requests of your key"}, newest first. New ones appear as they come.`}
      tools={
        <Action run={download} refreshes={false}>
          Export CSV
        </Action>
      }
    >
      <div className="card">
        <Fold title={active === 0 ? "Filters" : `Filters (${active} on)`}>
          <Form label="Filters" className="grid" submit={apply}>
            <Field name="decision" label="Decision" options={OUTCOMES} value={lastTyped.decision} />
            <Field name="client" label="Client or wallet" placeholder="0x…" value={lastTyped.client} />
            <Field name="since" label="Since" kind="datetime-local" value={lastTyped.since} />
            <Field name="state" label="On chain" options={STATES} value={lastTyped.state} />
            <Field name="from" label="Sender" placeholder="0x…" value={lastTyped.from} />
            <Field name="until" label="Until" kind="datetime-local" value={lastTyped.until} />
            <div className="tools">
              <button className="primary">Apply</button>
            </div>
          </Form>
        </Fold>
        <Listed pages={pages} empty={empty}>
          {(items: readonly LoggedDecision[]): ReactElement => (
            <Table heads={["Time", "Decision", "Call", "Client", "Asked by", "On chain"]}>{items.map(rowOf)}</Table>
          )}
        </Listed>
      </div>
    </Page>
  );
}
