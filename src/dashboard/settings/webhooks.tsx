import { useState, type ReactElement } from "react";
import type { Delivery, EventType, Page, PageOptions, WebhookInfo } from "../../sdk/index.js";
import { api } from "../api.js";
import { Action, Field, Form, Secret, type Values } from "../parts/form.js";
import { Card, Empty, Fold, Row, Table } from "../parts/layout.js";
import { Listed, usePages } from "../parts/loaded.js";
import { Badge, Quoted, Time } from "../parts/values.js";

function Deliveries({ id }: { id: string }): ReactElement {
  const pages = usePages(["deliveries", id], (page: PageOptions): Promise<Page<Delivery>> =>
    api.listDeliveries(id, page),
  );
  const rowOf = ({ eventId, type, status, attempts, nextAttemptAt }: Delivery): ReactElement => {
    const last = attempts.at(-1);
    const cells = [
      <code>{type}</code>,
      <Badge of={status} />,
      last && (
        <>
          <Time of={last.time} />: <Quoted of={last.error ?? `status ${String(last.status)}`} />
        </>
      ),
      nextAttemptAt !== null && <Time of={nextAttemptAt} />,
      <Action run={(): Promise<unknown> => api.resendDelivery(id, eventId)}>Send again</Action>,
    ];
    return <Row key={eventId} cells={cells} />;
  };
  return (
    <div className="inset stack">
      <Listed
        pages={pages}
        empty={
          <Empty title="No delivery yet">Each event from now on is listed here, with what the receiver answered.</Empty>
        }
      >
        {(items: readonly Delivery[]): ReactElement => (
          <Table heads={["Event", "Status", "Last attempt", "Next attempt", ""]}>{items.map(rowOf)}</Table>
        )}
      </Listed>
    </div>
  );
}

function Item({ of: { id, url, events } }: { of: WebhookInfo }): ReactElement {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <div>
        <p>
          <code>{url}</code>
        </p>
        <small>{events === "all" ? "Every event" : events.join(", ")}</small>
      </div>
      <div className="tools">
        <button aria-expanded={isOpen} onClick={(): void => setOpen(!isOpen)}>
          Deliveries
        </button>
        <Action run={(): Promise<unknown> => api.removeWebhook(id)} confirm="Remove it?">
          Remove
        </Action>
      </div>
      {isOpen && <Deliveries id={id} />}
    </li>
  );
}

async function create(values: Values): Promise<ReactElement> {
  const events = values.optional("events") === undefined ? "all" : (values.list("events") as EventType[]);
  return <Secret of={(await api.createWebhook({ url: values.text("url"), events })).secret} what="signing secret" />;
}

export function Webhooks(): ReactElement {
  const pages = usePages(["webhooks"], (page: PageOptions): Promise<Page<WebhookInfo>> => api.listWebhooks(page));
  return (
    <Card title="Webhooks">
      <Listed
        pages={pages}
        empty={
          <Empty title="No webhook yet">Add one to be told when a request needs a person, or a payment is mined.</Empty>
        }
      >
        {(items: readonly WebhookInfo[]): ReactElement => (
          <ul className="rows">
            {items.map((webhook: WebhookInfo): ReactElement => (
              <Item key={webhook.id} of={webhook} />
            ))}
          </ul>
        )}
      </Listed>
      <Fold title="New webhook">
        <Form label="New webhook" className="grid" submit={create} clears>
          <Field name="url" label="URL" placeholder="https://" />
          <Field name="events" label="Events" placeholder="approval.requested, wallet.mined" hint="Blank for all." />
          <div className="tools">
            <button className="primary">Add the webhook</button>
          </div>
        </Form>
      </Fold>
    </Card>
  );
}
