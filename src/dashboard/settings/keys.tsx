import type { ReactElement, ReactNode } from "react";
import type { AllOr, KeyInfo, Page, PageOptions, Role } from "../../sdk/index.js";
import { api } from "../api.js";
import { useIdentity } from "../identity.js";
import { Action, Field, Form, Secret, type Values } from "../parts/form.js";
import { Card, Fold, Row, Table } from "../parts/layout.js";
import { Listed, usePages } from "../parts/loaded.js";
import { Address, Badge, Quoted, Time } from "../parts/values.js";

const ROLES: Readonly<Record<Role, string>> = {
  approver: "approver: approves and freezes",
  requester: "requester: asks",
  evidence: "evidence: asks, and supplies evidence",
  admin: "admin: manages everything",
  peer: "peer: another daemon of a quorum",
};

function limitOf(limit: AllOr<string>): ReactNode {
  if (limit === "all" || limit.length === 0) return limit === "all" ? "All" : "None";
  return limit.map((address: string): ReactElement => (
    <p key={address}>
      <Address of={address} short />
    </p>
  ));
}

async function create(values: Values): Promise<ReactElement> {
  const limit = (name: string): AllOr<string> | undefined =>
    values.text(name).toLowerCase() === "all"
      ? "all"
      : values.optional(name) === undefined
        ? undefined
        : values.list(name);
  const request = {
    owner: values.text("owner"),
    role: values.text("role") as Role,
    callers: limit("callers"),
    clients: limit("clients"),
  };
  return <Secret of={(await api.createKey(request)).secret} what="key" />;
}

export function Keys(): ReactElement {
  const own = useIdentity().key.id;
  const pages = usePages(["keys"], (page: PageOptions): Promise<Page<KeyInfo>> => api.listKeys(page));
  const rowOf = ({ id, owner, role, callers, clients, createdAt, revokedAt }: KeyInfo): ReactElement => {
    const revoke = (
      <Action
        run={(): Promise<unknown> => api.revokeKey(id)}
        confirm={id === own ? "Lock yourself out?" : "Revoke for good?"}
      >
        Revoke<span className="unseen"> {owner}</span>
      </Action>
    );
    const name = (
      <>
        <Quoted of={owner} /> {id === own && <small>you</small>}
      </>
    );
    return (
      <Row
        key={id}
        cells={[
          name,
          role,
          limitOf(callers),
          limitOf(clients),
          <Time of={createdAt} />,
          revokedAt === null ? revoke : <Badge of="revoked" />,
        ]}
      />
    );
  };
  return (
    <Card title="API keys">
      <Listed pages={pages} empty={null}>
        {(items: readonly KeyInfo[]): ReactElement => (
          <Table heads={["Owner", "Role", "Speaks for", "Clients", "Made", ""]}>{items.map(rowOf)}</Table>
        )}
      </Listed>
      <Fold title="New key">
        <Form label="New key" className="grid" submit={create} clears>
          <Field name="owner" label="Owner" hint="Nobody approves what the same owner asked for." />
          <Field name="role" label="Role" options={ROLES} />
          <Field name="callers" label="Speaks for" hint="Senders' addresses, or all. Blank for none." />
          <Field name="clients" label="Clients" hint="Their addresses. Blank for all." />
          <div className="tools">
            <button className="primary">Make the key</button>
          </div>
        </Form>
      </Fold>
    </Card>
  );
}
