// A wallet's rules, and a form for each.
import { useQuery } from "@tanstack/react-query";
import { useState, type ReactElement } from "react";
import type { Asset, RuleType, WalletRule, WalletRules } from "../../sdk/index.js";
import { optional, readAddress, refuse } from "../../values/shape.js";
import { api, queries } from "../api.js";
import { useIdentity, useRole } from "../identity.js";
import { Action, Field, Form, Tick, type Values } from "../parts/form.js";
import { Card, Empty } from "../parts/layout.js";
import { Loaded } from "../parts/loaded.js";
import { assetQuery, Badge, Quoted, useAsset } from "../parts/values.js";
import { KINDS, type Kind } from "./kinds.js";

interface Place {
  readonly walletId: string;
  /** The one that is shown. */
  readonly chainId: string;
}

/** All that matters here of any rule's config. */
interface Config {
  readonly token?: string;
  readonly chainId?: number | string;
}

function kindOf(type: RuleType): Kind<Config> {
  return KINDS[type] as Kind<unknown> as Kind<Config>;
}

/** The chain whose node says what a rule's token is. */
function useChainOf(shown: string): (named: number | string | undefined) => string {
  const { chains } = useIdentity();
  return (named: number | string | undefined): string =>
    chains.find(({ chainId }: { chainId: string }): boolean => chainId === String(named))?.chainId ?? shown;
}

/** On the rules as they are now, so that it undoes nobody's edit of another rule. */
async function changeRules(walletId: string, change: (rules: readonly WalletRule[]) => WalletRule[]): Promise<void> {
  await api.setRules(walletId, change((await api.getRules(walletId)).rules));
}

function limitsNothing({ type, config }: WalletRule): boolean {
  const isLimit = ([key, value]: [string, unknown]): boolean => key.startsWith("max") && value !== undefined;
  return ["spending-limit", "rate-limit", "fee-limit"].includes(type) && !Object.entries(config).some(isLimit);
}

function RuleForm(props: Place & { type: RuleType; rule?: WalletRule; close: () => void }): ReactElement {
  const { walletId, type, rule, close } = props;
  const [kind, config, chainOf] = [kindOf(type), (rule?.config ?? {}) as Config, useChainOf(props.chainId)];
  const shown = useAsset(chainOf(config.chainId), config.token);
  const save = async (values: Values): Promise<undefined> => {
    const id = rule?.id ?? values.optional("id") ?? refuse("id", "give the rule a name");
    const named = values.optional("chainId");
    if (named !== undefined && named !== config.chainId?.toString() && chainOf(named) !== named)
      refuse("chainId", "this daemon serves no such chain");
    const token = optional(readAddress)(values.optional("token"), "token");
    const { decimals } = await queries.query({
      ...assetQuery(chainOf(values.optional("chainId")), token),
      staleTime: "static",
    });
    if (decimals === null && shown.data?.decimals !== null)
      refuse("token", "it does not say how many decimals it has on this chain, so an amount of it cannot be read");
    if (decimals !== null && shown.data?.decimals === null)
      refuse("token", "these amounts are in another token's smallest unit; add a new rule for this one");
    const enabled = values.ticked("enabled").length > 0;
    const saved = { id, type, enabled, config: kind.read(values, decimals ?? 0) } as WalletRule;
    if (limitsNothing(saved) && (rule === undefined || !limitsNothing(rule)))
      throw new Error("with every limit blank it would allow any amount; fill one in");
    await changeRules(walletId, (rules: readonly WalletRule[]): WalletRule[] => {
      const index = rules.findIndex((other: WalletRule): boolean => other.id === id);
      if (index >= 0 && rule === undefined) refuse("id", "another rule has this name");
      return index < 0 ? [...rules, saved] : rules.with(index, saved);
    });
    close();
  };
  const form = ({ decimals }: Asset): ReactElement => (
    <Form label={rule === undefined ? "New rule" : `Rule ${rule.id}`} className="grid inset" submit={save}>
      {rule === undefined && <Field name="id" label="Name" placeholder="budget" />}
      {kind.inputs(config, decimals)}
      <div className="tools">
        <button className="primary">Save</button>
        <button type="button" onClick={close}>
          Cancel
        </button>
        <Tick name="enabled" value="yes" isTicked={rule?.enabled !== false}>
          In force
        </Tick>
      </div>
    </Form>
  );
  return <Loaded query={shown}>{form}</Loaded>;
}

function Item({ rule, ...place }: Place & { rule: WalletRule }): ReactElement {
  const [isOpen, setOpen] = useState(false);
  const [isAdmin, chainOf] = [useRole("admin"), useChainOf(place.chainId)];
  const [kind, config] = [kindOf(rule.type), rule.config as Config];
  const remove = (): Promise<void> =>
    changeRules(place.walletId, (rules: readonly WalletRule[]): WalletRule[] =>
      rules.filter(({ id }: WalletRule): boolean => id !== rule.id),
    );
  const named = <span className="unseen"> {rule.id}</span>;
  return (
    <li>
      <div>
        <p>
          <strong>
            <Quoted of={rule.id} />
          </strong>{" "}
          <small>{kind.name}</small> {rule.enabled === false && <Badge of="off" />}
        </p>
        <p>{kind.describe(config, chainOf(config.chainId))}</p>
      </div>
      {isAdmin && (
        <div className="tools">
          <button aria-expanded={isOpen} onClick={(): void => setOpen(!isOpen)}>
            Edit{named}
          </button>
          <Action run={remove} confirm="Remove it?">
            Remove{named}
          </Action>
        </div>
      )}
      {isOpen && <RuleForm {...place} type={rule.type} rule={rule} close={(): void => setOpen(false)} />}
    </li>
  );
}

function NewRule(place: Place): ReactElement {
  const [type, setType] = useState<RuleType | "">("");
  const optionOf = (each: string): ReactElement => (
    <option key={each} value={each}>
      {kindOf(each as RuleType).name}
    </option>
  );
  return (
    <>
      <select
        aria-label="Add a rule"
        className="own"
        value={type}
        onChange={({ target }: { target: { value: string } }): void => setType(target.value as RuleType)}
      >
        <option value="">Add a rule…</option>
        {Object.keys(KINDS).map(optionOf)}
      </select>
      {type !== "" && <RuleForm key={type} {...place} type={type} close={(): void => setType("")} />}
    </>
  );
}

export function Rules(place: Place): ReactElement {
  const isAdmin = useRole("admin");
  const query = useQuery({
    queryKey: ["rules", place.walletId],
    queryFn: (): Promise<WalletRules> => api.getRules(place.walletId),
  });
  const show = ({ rules, pending, warnings = [] }: WalletRules): ReactElement => (
    <>
      {pending && (
        <p className="notice">
          These take effect once the owner runs <code>policy-engine wallet bind</code>. Until then the earlier rules
          apply.
        </p>
      )}
      {warnings.length > 0 && (
        <div className="notice">
          <strong>What these rules leave unbounded</strong>
          <ul>
            {warnings.map((warning: string): ReactElement => (
              <li key={warning}>
                <Quoted of={warning} />
              </li>
            ))}
          </ul>
        </div>
      )}
      {rules.length === 0 ? (
        <Empty title="No rule yet">A wallet with none refuses everything. A spending limit is a good first one.</Empty>
      ) : (
        <ul className="rows">
          {rules.map((rule: WalletRule): ReactElement => (
            <Item key={rule.id} {...place} rule={rule} />
          ))}
        </ul>
      )}
      {isAdmin && <NewRule {...place} />}
    </>
  );
  return (
    <Card title="Rules">
      <Loaded query={query}>{show}</Loaded>
    </Card>
  );
}
