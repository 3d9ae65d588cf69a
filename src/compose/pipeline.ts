import type { z } from 'zod';
import type { Builder } from '../agents/loop/builder.ts';
import { END, START } from '../graph/endpoints.ts';
import type { Graph } from '../graph/graph.ts';
import { MIDDLEWARE, type MiddlewareList } from '../graph/middleware.ts';
import { COUNT, checkOptions, FLAG, FUNCTION, OBJECT, type Rule, SCHEMA, TEXT } from '../graph/option-rules.ts';
import type { Resource } from '../graph/resource.ts';
import { RESOURCES } from '../graph/resource.ts';
import { StateGraph } from '../graph/state-graph.ts';
import type { Pipeline } from './pipeline-types.ts';
import {
  branchStage,
  loopStage,
  mapStage,
  parallelStage,
  raceStage,
  type Site,
  STATE,
  type Stage,
  stepStage,
} from './stages.ts';
import type { Carried } from './step.ts';

export interface PipelineOptions {
  /** What it is for. An agent chooses it as a tool by this. */
  description?: string;
  context?: z.ZodType;
  middleware?: MiddlewareList;
  resources?: readonly Resource[];
}

interface Head extends PipelineOptions {
  name: string;
  input: z.ZodType;
}

interface Link {
  name: string;
  as?: string;
  build(site: Site): Stage;
}

type Options = Parameters<typeof loopStage>[2] & { as?: string; when?: never; settled?: boolean; concurrency?: number };

const LIST: Rule = [Array.isArray, 'a list of steps'];
const ON_LIMIT: Rule = [(value) => value === 'fail' || value === 'continue', '"fail" or "continue"'];

/**
 * A graph written as a chain of steps, each of which takes the last one's output. A mismatch fails to compile.
 *
 * @example
 * export const words = pipeline('words', z.string())
 *   .step('split', (text) => text.split(' '))
 *   .map('measure', (word) => word.length, { concurrency: 4 })
 *   .compile();
 */
export function pipeline<Schema extends z.ZodType>(
  name: string,
  input: Schema,
  options: PipelineOptions = {},
): Pipeline<z.input<Schema>, z.output<Schema>, Record<never, never>> {
  checkOptions(
    `Pipeline "${name}"`,
    { ...options, input },
    { input: SCHEMA, description: TEXT, context: OBJECT, middleware: MIDDLEWARE, resources: RESOURCES },
    ['input'],
  );
  return chain({ ...options, name, input }, []) as never;
}

function chain(head: Head, links: readonly Link[]): Record<keyof Pipeline<unknown, unknown, unknown>, unknown> {
  function add(
    name: string,
    given: object | undefined,
    rules: Record<string, Rule>,
    build: Link['build'],
    required?: string[],
  ): unknown {
    checkOptions(`Step "${name}"`, given ?? {}, { as: TEXT, ...rules }, required);
    return chain(head, [...links, { name, as: (given as Options | undefined)?.as, build }]);
  }
  return {
    step: (name: string, step: unknown, options?: Options) =>
      add(name, options, { when: FUNCTION }, (site) => stepStage(site, step, options?.when)),
    parallel: (name: string, steps: unknown[], options?: Options) =>
      add(
        name,
        { ...options, steps },
        { steps: LIST, settled: FLAG },
        (site) => parallelStage(site, steps, options?.settled ?? false),
        ['steps'],
      ),
    race: (name: string, steps: unknown[], options?: Options) =>
      add(name, { ...options, steps }, { steps: LIST }, (site) => raceStage(site, steps), ['steps']),
    branch: (name: string, key: string, cases: object, options?: Options) =>
      add(name, { ...options, key, cases }, { key: TEXT, cases: OBJECT }, (site) => branchStage(site, key, cases), [
        'key',
        'cases',
      ]),
    loop: (name: string, step: unknown, options: Options) =>
      add(name, options, { until: FUNCTION, max: COUNT, onLimit: ON_LIMIT }, (site) => loopStage(site, step, options), [
        'until',
        'max',
      ]),
    map: (name: string, step: unknown, options?: Options) =>
      add(name, options, { concurrency: COUNT, settled: FLAG }, (site) => mapStage(site, step, options ?? {})),
    compile: () => compile(head, links),
  };
}

function compile({ name, input, ...rest }: Head, links: readonly Link[]): Graph {
  // The step limit is a graph's option, and is known only once the stages are laid out.
  const graphOf = (maxSteps: number): Builder =>
    new StateGraph(name, {
      ...rest,
      state: STATE,
      input: input.transform((value) => ({ current: { value } })),
      output: ({ current }: Carried) => current.value,
      maxSteps,
    }) as unknown as Builder;
  const builder = graphOf(Math.max(1, layOut(graphOf(1), links)));
  layOut(builder, links);
  return builder.compile();
}

/** Adds the stages in a row, and gives the most steps that they can take. */
function layOut(builder: Builder, links: readonly Link[]): number {
  let exits: string[] = [START];
  let steps = 0;
  for (const [index, { name, as, build }] of links.entries()) {
    const uses = links.slice(0, index).filter((earlier) => earlier.name === name).length;
    const give = (value: unknown): object => ({
      current: { value },
      outputs: as === undefined ? undefined : { [as]: value },
    });
    const stage = build({ builder, name: uses > 0 ? `${name}#${uses + 1}` : name, give });
    for (const from of exits) for (const to of stage.entries) builder.addEdge(from, to);
    exits = stage.exits;
    steps += stage.steps;
  }
  for (const from of exits) builder.addEdge(from, END);
  return steps;
}
