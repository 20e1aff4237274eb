import { fetch } from "newton:provider/http@0.2.0";

export function run(input) {
  const { feed, symbol } = JSON.parse(input);
  const url = `${feed}/price?${new URLSearchParams({ symbol })}`;
  const { status, body } = fetch({ url, method: "GET", headers: [], body: null });
  if (status !== 200) throw `the feed answered ${status}`;
  const { usd, time } = JSON.parse(new TextDecoder().decode(new Uint8Array(body)));
  // Rounded up, so that the cap is never passed.
  return JSON.stringify({ price: { cents: Math.ceil(usd * 100), time } });
}
