import { Option } from "clipanion";
import type { Page } from "../api/types.js";
import { AttesterClient } from "../sdk/client.js";
import { readUrl } from "../values/shape.js";
import { BaseCommand, type Results } from "./command.js";
import { fromEnvironment, MissingSettingError } from "./environment.js";

const URL_VARIABLE = "POLICY_ENGINE_URL";
const KEY_VARIABLE = "POLICY_ENGINE_API_KEY";
const DEFAULT_URL = "http://127.0.0.1:3200";

export function urlOption(): string | undefined {
  return Option.String("--url", {
    description: `The daemon. Default: $${URL_VARIABLE}, or ${DEFAULT_URL}. The key is $${KEY_VARIABLE}`,
  });
}

/** The key is never a flag, which other users of the machine could read. */
export function clientFor(flag: string | undefined): AttesterClient {
  const url = readUrl(
    flag ?? fromEnvironment(URL_VARIABLE) ?? DEFAULT_URL,
    flag === undefined ? URL_VARIABLE : "--url",
  );
  const apiKey = fromEnvironment(KEY_VARIABLE);
  if (apiKey === undefined) throw new MissingSettingError(`no API key: set ${KEY_VARIABLE}`);
  return new AttesterClient({ url: url.trim(), apiKey });
}

/** A command that asks a running daemon. */
export abstract class ApiCommand extends BaseCommand {
  url = urlOption();

  protected get api(): AttesterClient {
    return clientFor(this.url);
  }

  /** With `--json`, the daemon's own reply. */
  protected show(reply: object, lines: Results): void {
    this.report(this.json ? { ...reply } : lines);
  }
}

export async function everyItem<T>(page: (cursor: string | null) => Promise<Page<T>>): Promise<T[]> {
  const items: T[] = [];
  let cursor: string | null = null;
  do {
    const next: Page<T> = await page(cursor);
    items.push(...next.items);
    cursor = next.nextCursor;
  } while (cursor !== null);
  return items;
}
