import { fetch } from "newton:provider/http@0.2.0";
import { get } from "newton:provider/secrets@0.2.0";

const parse = (bytes) => JSON.parse(new TextDecoder().decode(new Uint8Array(bytes)));

// bundle.json binds both addresses to the call, so a requester cannot have others screened.
export function run(input) {
  const { sender, recipient } = JSON.parse(input);
  const { PROVIDER_URL, API_KEY } = parse(get().value);
  const screen = (address) => {
    const url = `${PROVIDER_URL}/addresses/${address}`;
    const { status, body } = fetch({ url, method: "GET", headers: [["x-api-key", API_KEY]], body: null });
    if (status !== 200) throw `the provider answered ${status}`;
    return { listed: parse(body).matches.length > 0 };
  };
  return JSON.stringify({ sender: screen(sender), recipient: screen(recipient) });
}
