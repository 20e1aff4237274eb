import type { ReactElement } from "react";
import { ApiError } from "../../sdk/errors.js";
import { refuse } from "../../values/shape.js";
import { changeSession } from "../api.js";
import { Field, Form, type Values } from "../parts/form.js";
import { Page } from "../parts/layout.js";

async function signIn(values: Values): Promise<undefined> {
  await changeSession(values.optional("apiKey") ?? refuse("apiKey", "paste one")).catch((error: unknown): never => {
    if (error instanceof ApiError && [401, 403].includes(error.status)) refuse("apiKey", error.problem.detail);
    throw error;
  });
}

export function SignIn(): ReactElement {
  return (
    <main className="sign-in">
      <p className="brand">policy-engine</p>
      <div className="card">
        <Page title="Sign in" lead="With your own API key. Its role sets what you can see and do.">
          <Form label="Sign in" submit={signIn}>
            <Field
              name="apiKey"
              label="API key"
              kind="password"
              hint={
                <>
                  An admin makes one under Settings, or with <code>policy-engine keys create</code>.
                </>
              }
            />
            <button className="primary">Sign in</button>
          </Form>
        </Page>
      </div>
    </main>
  );
}
