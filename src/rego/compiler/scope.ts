// Which variable a name means.
import { refuseAt, type Site } from "../errors.js";
import { newVariable, type Block, type Clause, type Variable } from "./ir.js";

export class Scope {
  private readonly declared = new Map<string, Variable>();
  /** Those that are used with no `:=` or `some`. Each stands for one value throughout its body. */
  private readonly implicit = new Map<string, Variable>();
  private readonly used = new Set<Variable>();
  /** The blocks within this one. They wait for its end, since they share a variable that it mentions only later. */
  readonly waiting: (() => void)[] = [];
  /** It sees the declarations around it whose slots are below this. */
  private readonly horizon: number;

  constructor(
    readonly clause: Clause,
    readonly block: Block,
    private readonly outer?: Scope,
  ) {
    this.horizon = clause.slots;
  }

  declare(name: string, site: Site): Variable {
    const variable = newVariable(this.clause, site, name);
    if (name === "_") return variable;
    const refuse = (message: string, hint?: string): never => refuseAt(site, "rego_compile_error", message, hint);
    if (name === "input" || name === "data") refuse(`a variable cannot be named \`${name}\``);
    if (this.declared.has(name)) refuse(`var ${name} assigned above`, "use another name, or `==` to compare");
    if (this.implicit.has(name)) refuse(`var ${name} referenced above`, "assign it before it is used");
    this.declared.set(name, variable);
    return variable;
  }

  /** Undefined if no variable has this name yet. */
  find(name: string, horizon = Infinity): Variable | undefined {
    const declared = this.declared.get(name);
    const own = declared !== undefined && declared.slot < horizon ? declared : this.implicit.get(name);
    const variable = own ?? this.outer?.find(name, this.horizon);
    if (variable !== undefined) (own === undefined ? this.block.captures : this.used).add(variable);
    return variable;
  }

  introduce(name: string, site: Site): Variable {
    const variable = newVariable(this.clause, site, name);
    if (name !== "_") this.implicit.set(name, variable);
    return variable;
  }

  isUsed(variable: Variable): boolean {
    return this.used.has(variable);
  }

  variables(): Variable[] {
    return [...this.declared.values(), ...this.implicit.values()];
  }
}
