// For each type of rule: what it is called, how it reads, its inputs, and the config that they make.
import type { ReactElement, ReactNode } from "react";
import type { Amount as Raw, RuleConfigs, RuleType } from "../../sdk/index.js";
import { wholeUnits } from "../../values/amounts.js";
import { prettyJson, type Json } from "../../values/json.js";
import { parseJson } from "../../values/json-parser.js";
import { blaming, readAddress, refuse } from "../../values/shape.js";
import { smallestUnits } from "../amounts.js";
import { Field, Tick, type Values } from "../parts/form.js";
import { Address, Amount, Short } from "../parts/values.js";

export interface Kind<Config> {
  readonly name: string;
  describe(config: Config, chainId: string): ReactNode;
  /** `decimals` are those of the config's asset, and null if it has none. A new rule has no config. */
  inputs(config: Partial<Config>, decimals: number | null): ReactNode;
  /** `decimals` are those of the asset that was typed. */
  read(values: Values, decimals: number): Config;
}

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const CAPS = { maxPerTx: "a transaction", maxPerDay: "in 24 hours", maxPerWeek: "in 7 days" } as const;
type Hours = { readonly start: number; readonly end: number };

function amountField(name: string, label: string, amount: Raw | undefined, decimals: number | null): ReactElement {
  const value = amount === undefined ? undefined : wholeUnits(BigInt(amount), decimals ?? 0);
  return (
    <Field
      name={name}
      label={label}
      kind="decimal"
      value={value}
      hint={decimals === null ? "In the token's smallest unit" : "In coins or tokens, such as 0.5"}
    />
  );
}

function tokenField(token: string | undefined): ReactElement {
  return (
    <Field
      name="token"
      label="Token"
      value={token}
      placeholder="0x…"
      hint="Blank for the chain's own coin. A rule covers one asset."
    />
  );
}

function amountIn(values: Values, name: string, decimals: number): bigint | undefined {
  const text = values.optional(name);
  return text === undefined ? undefined : smallestUnits(text, decimals, name);
}

function countIn(values: Values, name: string): number | undefined {
  const text = values.optional(name);
  return text === undefined ? undefined : /^\d{1,9}$/.test(text) ? Number(text) : refuse(name, "write a whole number");
}

function hoursOf({ allowedHours = [] }: RuleConfigs["time-window"]): string {
  return allowedHours.map(({ start, end }: Hours): string => `${start}-${end}`).join(", ");
}

function joined(parts: readonly ReactNode[]): ReactNode {
  return parts.filter(Boolean).map((part: ReactNode, index: number): ReactElement => (
    <span key={index}>
      {index > 0 && ", "}
      {part}
    </span>
  ));
}

function addressesIn(values: Values, name: string): string[] | undefined {
  const addresses = values.list(name);
  for (const address of addresses) readAddress(address, name);
  return addresses.length === 0 ? undefined : addresses;
}

function someAddresses(addresses: readonly string[]): ReactElement {
  return (
    <>
      {joined(addresses.slice(0, 4).map((address: string): ReactNode => <Address of={address} short />))}
      {addresses.length > 4 && ` and ${addresses.length - 4} more`}
    </>
  );
}

function describeCaps(config: Limit, chainId: string): ReactNode[] {
  const caps = (Object.keys(CAPS) as (keyof typeof CAPS)[]).map(
    (key: keyof typeof CAPS): ReactNode =>
      config[key] !== undefined && (
        <>
          <Amount of={String(config[key])} chainId={chainId} asset={config.token} /> {CAPS[key]}
        </>
      ),
  );
  const { token, chainId: only } = config;
  return [
    ...(caps.some(Boolean) ? caps : ["Any amount"]),
    token && (
      <>
        of <Address of={token} short />
      </>
    ),
    only && `on chain ${only}`,
  ];
}

function chainField({ chainId }: Pick<Limit, "chainId">): ReactElement {
  return <Field name="chainId" label="Chain ID" value={chainId?.toString()} hint="Blank for each chain apart" />;
}

/** Each line is a type's name, and then the contract that verifies it, if there is one. */
function typedDataIn(values: Values): Signing["typedData"] {
  const lines = values
    .text("typedData")
    .split("\n")
    .filter((line: string): boolean => line.trim() !== "");
  return lines.map((line: string): TypedDataEntry => {
    const [primaryType = "", verifyingContract, ...rest] = line.trim().split(/\s+/);
    if (rest.length > 0) refuse("typedData", "write one type and one contract on each line");
    if (verifyingContract !== undefined) readAddress(verifyingContract, "typedData");
    return { primaryType, verifyingContract };
  });
}

type Fees = RuleConfigs["fee-limit"];
type Signing = RuleConfigs["signing"];
type TypedDataEntry = NonNullable<Signing["typedData"]>[number];
type Limit = RuleConfigs["spending-limit"];
type Threshold = RuleConfigs["auto-approve-threshold"];
type Addresses = RuleConfigs["approved-addresses"];
type Rate = RuleConfigs["rate-limit"];
type Window = RuleConfigs["time-window"];
type Custom = RuleConfigs["template"];

export const KINDS: { readonly [Type in RuleType]: Kind<RuleConfigs[Type]> } = {
  "spending-limit": {
    name: "Spending limit",
    describe(config: Limit, chainId: string): ReactNode {
      const { enforceOnChain, trustedSpenders = [] } = config;
      return joined([
        ...describeCaps(config, chainId),
        enforceOnChain === true && "enforced on chain",
        trustedSpenders.length > 0 && <>trusting {someAddresses(trustedSpenders)}</>,
      ]);
    },
    inputs: (config: Limit, decimals: number | null): ReactNode => (
      <>
        {amountField("maxPerTx", "Each transaction", config.maxPerTx, decimals)}
        {amountField("maxPerDay", "In 24 hours", config.maxPerDay, decimals)}
        {amountField("maxPerWeek", "In 7 days", config.maxPerWeek, decimals)}
        {tokenField(config.token)}
        {chainField(config)}
        <Field
          name="trustedSpenders"
          label="Trusted spenders"
          kind="lines"
          value={config.trustedSpenders?.join("\n")}
          hint="One a line. Only contracts that never draw by themselves, such as Permit2 and routers."
        />
        <Tick name="enforceOnChain" value="yes" isTicked={config.enforceOnChain === true}>
          Enforce on chain
        </Tick>
      </>
    ),
    read: (values: Values, decimals: number): Limit => ({
      maxPerTx: amountIn(values, "maxPerTx", decimals),
      maxPerDay: amountIn(values, "maxPerDay", decimals),
      maxPerWeek: amountIn(values, "maxPerWeek", decimals),
      token: values.optional("token"),
      chainId: values.optional("chainId"),
      trustedSpenders: addressesIn(values, "trustedSpenders"),
      enforceOnChain: values.ticked("enforceOnChain").length > 0 || undefined,
    }),
  },
  "fee-limit": {
    name: "Fee limit",
    describe: (config: Fees, chainId: string): ReactNode => joined(describeCaps(config, chainId)),
    inputs: (config: Fees, decimals: number | null): ReactNode => (
      <>
        {amountField("maxPerTx", "Each transaction", config.maxPerTx, decimals)}
        {amountField("maxPerDay", "In 24 hours", config.maxPerDay, decimals)}
        {chainField(config)}
      </>
    ),
    read: (values: Values, decimals: number): Fees => ({
      maxPerTx: amountIn(values, "maxPerTx", decimals),
      maxPerDay: amountIn(values, "maxPerDay", decimals),
      chainId: values.optional("chainId"),
    }),
  },
  signing: {
    name: "Signing",
    describe: ({ typedData = [], signIn }: Signing): ReactNode =>
      joined([
        `Signs ${typedData.map(({ primaryType }: TypedDataEntry): string => primaryType).join(", ") || "no typed data"} with no person`,
        signIn !== undefined && `signs in to ${signIn.length === 0 ? "no domain" : `only ${signIn.join(", ")}`}`,
      ]),
    inputs: ({ typedData = [], signIn }: Signing): ReactNode => (
      <>
        <Field
          name="typedData"
          label="Typed data"
          kind="lines"
          placeholder="Order 0x…"
          hint="On each line, a type and the contract that verifies it"
          value={typedData
            .map(({ primaryType, verifyingContract = "" }: TypedDataEntry): string =>
              `${primaryType} ${verifyingContract}`.trim(),
            )
            .join("\n")}
        />
        <Field name="signIn" label="Sign-in domains" kind="lines" value={signIn?.join("\n")} hint="One a line" />
        <Tick name="anyDomain" value="yes" isTicked={signIn === undefined}>
          With none listed, allow any domain
        </Tick>
      </>
    ),
    read(values: Values): Signing {
      const signIn = values.list("signIn");
      return {
        typedData: typedDataIn(values),
        signIn: signIn.length === 0 && values.ticked("anyDomain").length > 0 ? undefined : signIn,
      };
    },
  },
  "auto-approve-threshold": {
    name: "Approval threshold",
    describe: ({ threshold, token }: Threshold, chainId: string): ReactNode => (
      <>
        A person approves above <Amount of={String(threshold)} chainId={chainId} asset={token} />
      </>
    ),
    inputs: ({ threshold, token }: Partial<Threshold>, decimals: number | null): ReactNode => (
      <>
        {amountField("threshold", "A person approves above", threshold, decimals)}
        {tokenField(token)}
      </>
    ),
    read: (values: Values, decimals: number): Threshold => ({
      threshold: smallestUnits(values.text("threshold"), decimals, "threshold"),
      token: values.optional("token"),
    }),
  },
  "approved-addresses": {
    name: "Address list",
    describe: ({ mode, addresses }: Addresses): ReactNode => (
      <>
        {mode === "whitelist" ? "Only to " : "Never to "}
        {someAddresses(addresses)}
        {addresses.length === 0 && "an empty list"}
      </>
    ),
    inputs: ({ mode, addresses }: Partial<Addresses>): ReactNode => (
      <>
        <Field
          name="mode"
          label="Allow"
          options={{ whitelist: "Only these", blacklist: "All but these" }}
          value={mode}
        />
        <Field
          name="addresses"
          label="Addresses"
          kind="lines"
          value={addresses?.join("\n")}
          hint="One a line. To allow a token, list it too."
        />
      </>
    ),
    read: (values: Values): Addresses => ({
      mode: values.text("mode") as Addresses["mode"],
      addresses: addressesIn(values, "addresses") ?? [],
    }),
  },
  "rate-limit": {
    name: "Rate limit",
    describe: ({ maxTxPerHour: hour, maxTxPerDay: day }: Rate): ReactNode =>
      (hour ?? day) === undefined
        ? "Any number of requests"
        : joined([
            hour !== undefined && `${hour} requests an hour`,
            day !== undefined && `${day} requests in 24 hours`,
          ]),
    inputs: ({ maxTxPerHour, maxTxPerDay }: Rate): ReactNode => (
      <>
        <Field name="maxTxPerHour" label="Requests in an hour" kind="decimal" value={maxTxPerHour?.toString()} />
        <Field name="maxTxPerDay" label="Requests in 24 hours" kind="decimal" value={maxTxPerDay?.toString()} />
      </>
    ),
    read: (values: Values): Rate => ({
      maxTxPerHour: countIn(values, "maxTxPerHour"),
      maxTxPerDay: countIn(values, "maxTxPerDay"),
    }),
  },
  "time-window": {
    name: "Time window",
    describe: (config: Window): string =>
      `${hoursOf(config) || "Any hour"} UTC, on ${config.allowedDays?.map((day: number): string => DAYS[day] ?? "").join(", ") || "any day"}`,
    inputs: (config: Window): ReactNode => (
      <>
        <Field
          name="allowedHours"
          label="Hours, in UTC"
          value={hoursOf(config)}
          placeholder="9-17, 22-6"
          hint="Blank for all day"
        />
        <fieldset>
          <legend>Days. With none ticked, all are allowed.</legend>
          {DAYS.map((name: string, day: number): ReactElement => (
            <Tick
              key={name}
              name="allowedDays"
              value={String(day)}
              isTicked={config.allowedDays?.includes(day) === true}
            >
              {name}
            </Tick>
          ))}
        </fieldset>
      </>
    ),
    read: (values: Values): Window => ({
      allowedHours: values
        .text("allowedHours")
        .split(/[,;]/)
        .filter((part: string): boolean => part.trim() !== "")
        .map((part: string): Hours => {
          const [, start, end] =
            /^\s*(\d\d?)\s*[-–]\s*(\d\d?)\s*$/.exec(part) ??
            refuse("allowedHours", "write whole hours, as 9-17, with commas between ranges");
          return { start: Number(start), end: Number(end) };
        }),
      allowedDays: values.ticked("allowedDays").map(Number),
    }),
  },
  template: {
    name: "Policy",
    describe: ({ templateId, to }: Custom): ReactNode => (
      <>
        It must pass the template <Short of={templateId} />
        {to !== undefined && <>, for calls to {someAddresses(to)}</>}
      </>
    ),
    inputs: ({ templateId, intent, to }: Partial<Custom>): ReactNode => (
      <>
        <Field name="templateId" label="Template ID" value={templateId} hint="One that is listed under Policies" />
        <Field name="intent" label="Intent" kind="lines" value={intent && prettyJson(intent as Json)} hint="JSON" />
        <Field
          name="to"
          label="Only for calls to"
          kind="lines"
          value={to?.join("\n")}
          hint="One address a line. Blank for every request."
        />
      </>
    ),
    read: (values: Values): Custom => ({
      templateId: values.text("templateId"),
      intent: blaming("intent", (): unknown => parseJson(values.optional("intent") ?? "{}")) as Custom["intent"],
      to: addressesIn(values, "to"),
    }),
  },
};
