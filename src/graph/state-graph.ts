import { PerdureError } from '../base/errors/perdure-error.ts';
import { optionProblems } from '../base/option-rules.ts';
import { graphProblems } from './checks.ts';
import type { NodeContext, RunContext } from './context/node-context.ts';
import type { Definition, Edge, NodeDefinition, UserFunction } from './definition.ts';
import { END, type End, type Start } from './definition.ts';
import { definitionOf, type Graph, type GraphTypes, isGraph, toGraph } from './graph.ts';
import { BREAKPOINT_RULES, type Breakpoints, type GraphOptions, readGraphOptions } from './graph-options.ts';
import type { AnswerFrom, HumanNodeOptions, NodeOptions, SubgraphOptions } from './nodes/node-options.ts';
import type { Send } from './nodes/results.ts';
import type { IfIncomplete } from './plan.ts';
import type {
  Awaitable,
  InputFrom,
  KnownKeys,
  NodeResult,
  StateFrom,
  StateShape,
  UpdateFrom,
} from './state/state-types.ts';

/** A builder's nodes so far, as a union: each one's name, input, answer and command targets. */
export interface NodeType<Name = string, Input = unknown, Answer = unknown, Ends = string> {
  name: Name;
  input: Input;
  answer: Answer;
  ends: Ends;
}

/** A builder that is not used as a chain learns no names, and takes any. */
type NameOf<N extends NodeType> = [N] extends [never] ? string : N['name'];
type SendTo<N extends NodeType, To> = [N] extends [never] ? Send : SendToEach<N, To>;
type SendToEach<N extends NodeType, To> = N extends NodeType ? Send<N['name'] & To, N['input']> : never;
type OneOrMore<T> = Awaitable<T | readonly T[]>;
type KeyOf<Map> = keyof Map | ('true' extends keyof Map ? true : never) | ('false' extends keyof Map ? false : never);
type StrayEnds<N extends NodeType> = string extends N['ends'] ? never : Exclude<N['ends'], N['name'] | End>;

/**
 * Builds a graph. Each `add…` changes the builder and returns it; chain them, and names and keys are type-checked.
 *
 * @example
 * export const greet = new StateGraph('greet', { state: { name: z.string(), text: z.string().optional() } })
 *   .addNode('write', (state) => ({ text: `Hello, ${state.name}` }))
 *   .addEdge(START, 'write')
 *   .compile();
 */
export class StateGraph<
  S extends StateShape,
  Context = unknown,
  Output = StateFrom<S>,
  Given = InputFrom<S>,
  N extends NodeType = never,
  const GraphName extends string = string,
> {
  readonly #name: string;
  readonly #options: object;
  readonly #nodes: NodeDefinition[] = [];
  readonly #edges: Edge[] = [];
  readonly #routers: { from: string; route: UserFunction; targets?: object }[] = [];

  /** @param name The workflow type of the graph's runs. */
  constructor(name: GraphName, options: GraphOptions<S, Context, Output, Given>) {
    this.#name = name;
    this.#options = options;
  }

  /** Adds a compiled graph as a node. It runs as a child workflow. */
  addNode<
    const Name extends string,
    Child extends GraphTypes,
    Result extends NodeResult<S, NoInfer<Ends>>,
    Input = StateFrom<S>,
    const Ends extends string = never,
  >(
    name: Name,
    subgraph: Graph<Child>,
    options?: SubgraphOptions<S, RunContext & Context, Input, Ends, Child['input'], Child['output'], Result>,
  ): StateGraph<
    S,
    Context,
    Output,
    Given,
    N | NodeType<Name, Input | Child['input'], Child['answer'], Ends>,
    GraphName
  >;
  /** Adds a function as a node. It runs as an activity, and returns an update, a command or nothing. */
  addNode<
    const Name extends string,
    Result extends NodeResult<S, NoInfer<Ends>>,
    Input = StateFrom<S>,
    const Ends extends string = never,
  >(
    name: Name,
    run: ((input: Input, ctx: NodeContext<RunContext & Context>) => Result) & KnownKeys<Result, S>,
    options?: NodeOptions<S, RunContext & Context, Input, Ends>,
  ): StateGraph<S, Context, Output, Given, N | NodeType<Name, Input, never, Ends>, GraphName>;
  addNode(name: string, body: unknown, options?: object): unknown {
    const node = isGraph(body) ? { kind: 'graph', graph: definitionOf(body) } : { kind: 'function', run: body };
    this.#nodes.push({ ...options, ...node, name } as NodeDefinition);
    return this;
  }

  /** Adds a node that asks a person and waits, holding no worker, for as long as it takes. */
  addHumanNode<
    const Name extends string,
    Applied extends NodeResult<S, NoInfer<Ends>>,
    Expired extends NodeResult<S, NoInfer<Ends>>,
    Input = StateFrom<S>,
    const Ends extends string = never,
    Answer = never,
    const Id extends string = string,
  >(
    name: Name,
    options: HumanNodeOptions<S, RunContext & Context, Input, Ends, Answer, Id, Applied, Expired>,
  ): StateGraph<S, Context, Output, Given, N | NodeType<Name, Input, AnswerFrom<Answer, Id>, Ends>, GraphName>;
  addHumanNode(name: string, options: object): unknown {
    this.#nodes.push({ ...options, kind: 'human', name } as NodeDefinition);
    return this;
  }

  /** Runs `to` after `from`. With a list as `from` it is a join: `to` runs once, when all of them have finished. */
  addEdge(
    from: NameOf<N> | Start | readonly NameOf<N>[],
    to: NameOf<N> | End,
    options?: { ifIncomplete?: IfIncomplete },
  ): this {
    this.#edges.push({ from: [from].flat() as string[], to, ifIncomplete: options?.ifIncomplete });
    return this;
  }

  /** Lets `router` choose among `targets` after `from`. It returns names or sends: one, several or none (`[]`). */
  addConditionalEdges<const To extends NameOf<N> | End = NameOf<N> | End>(
    from: NameOf<N> | Start,
    router: (state: StateFrom<S>, ctx: NodeContext<RunContext & Context>) => OneOrMore<NoInfer<To | SendTo<N, To>>>,
    targets?: readonly To[],
  ): this;
  /** Lets `router` choose after `from` by returning keys of `targets`, which label the diagram's arrows. */
  addConditionalEdges<const Map extends Record<string, NameOf<N> | End>>(
    from: NameOf<N> | Start,
    router: (
      state: StateFrom<S>,
      ctx: NodeContext<RunContext & Context>,
    ) => OneOrMore<NoInfer<KeyOf<Map> | SendTo<N, Map[keyof Map]>>>,
    targets: Map,
  ): this;
  addConditionalEdges(from: string, router: unknown, targets?: object): this {
    this.#routers.push({ from, route: router as UserFunction, targets });
    return this;
  }

  /**
   * Checks the graph and fixes it as it stands.
   *
   * @throws `INVALID_GRAPH`, listing every problem.
   */
  compile(
    this: [StrayEnds<N>] extends [never] ? unknown : { '"ends" names a node that does not exist': StrayEnds<N> },
    breakpoints?: Breakpoints<NameOf<N>>,
  ): Graph<
    {
      input: Given;
      state: StateFrom<S>;
      update: UpdateFrom<S>;
      output: Output;
      context: Context;
      answer: [N] extends [never] ? unknown : N['answer'];
      node: NameOf<N>;
    },
    GraphName
  >;
  compile(breakpoints: Breakpoints = {}): Graph {
    const { settings, problems } = readGraphOptions(this.#options);
    const everywhere = [...this.#nodes.map(({ name }) => name), END];
    const definition: Definition = {
      ...settings,
      name: this.#name,
      nodes: [...this.#nodes],
      edges: [...this.#edges],
      routers: this.#routers.map(({ targets = everywhere, ...router }) => ({
        ...router,
        targets: new Map(Array.isArray(targets) ? targets.map((name) => [name, name]) : Object.entries(targets)),
      })),
      interruptBefore: [breakpoints.interruptBefore ?? []].flat(),
      interruptAfter: [breakpoints.interruptAfter ?? []].flat(),
    };
    problems.push(...optionProblems('compile()', breakpoints, BREAKPOINT_RULES), ...graphProblems(definition));
    if (problems.length === 0) return toGraph(definition);
    const list = [...new Set(problems)].map((problem) => `\n- ${problem}`).join('');
    throw new PerdureError('INVALID_GRAPH', `Graph "${this.#name}" cannot be compiled:${list}`, { graph: this.#name });
  }
}
