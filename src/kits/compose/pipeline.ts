import type { z } from 'zod';
import { COUNT, checkOptions, FLAG, FUNCTION, OBJECT, type Rule, SCHEMA, TEXT } from '../../base/option-rules.ts';
import { END, START } from '../../graph/definition.ts';
import { builderFor, PASSED_RULES, type PassedOptions } from '../../graph/generated-graph.ts';
import type { Graph } from '../../graph/graph.ts';
import type { Pipeline } from './pipeline-types.ts';
import { branchStage, loopStage, mapStage, parallelStage, raceStage, STATE, type Stage, stepStage } from './stages.ts';
import type { StepState } from './step.ts';

export type PipelineOptions = PassedOptions;

interface Head extends PipelineOptions {
  name: string;
  input: z.ZodType;
}

interface Link {
  name: string;
  as?: string;
  stage: Stage;
}

type Options = Parameters<typeof loopStage>[1] & {
  as?: string;
  when?: never;
  settled?: boolean;
  maxConcurrency?: number;
};

const LIST: Rule = [Array.isArray, 'a list of steps'];
const ON_LIMIT: Rule = [(value) => value === 'fail' || value === 'continue', '"fail" or "continue"'];

/**
 * A graph written as a chain of steps, each of which takes the last one's output. A mismatch fails to compile.
 *
 * @example
 * export const words = pipeline('words', z.string())
 *   .step('split', (text) => text.split(' '))
 *   .map('measure', (word) => word.length, { maxConcurrency: 4 })
 *   .compile();
 */
export function pipeline<Schema extends z.ZodType>(
  name: string,
  input: Schema,
  options: PipelineOptions = {},
): Pipeline<z.input<Schema>, z.output<Schema>, Record<never, never>> {
  checkOptions(`Pipeline "${name}"`, { ...options, input }, { input: SCHEMA, ...PASSED_RULES }, ['input']);
  return chain({ ...options, name, input }, []) as never;
}

function chain(head: Head, links: readonly Link[]): Record<keyof Pipeline<unknown, unknown, unknown>, unknown> {
  function add(
    name: string,
    given: object | undefined,
    rules: Record<string, Rule>,
    stage: () => Stage,
    required?: string[],
  ): unknown {
    checkOptions(`Step "${name}"`, given ?? {}, { as: TEXT, ...rules }, required);
    return chain(head, [...links, { name, as: (given as Options | undefined)?.as, stage: stage() }]);
  }
  return {
    step: (name: string, step: unknown, options?: Options) =>
      add(name, options, { when: FUNCTION }, () => stepStage(step, options?.when)),
    parallel: (name: string, steps: unknown[], options?: Options) =>
      add(
        name,
        { ...options, steps },
        { steps: LIST, settled: FLAG },
        () => parallelStage(steps, options?.settled ?? false),
        ['steps'],
      ),
    race: (name: string, steps: unknown[], options?: Options) =>
      add(name, { ...options, steps }, { steps: LIST }, () => raceStage(steps), ['steps']),
    branch: (name: string, key: string, cases: object, options?: Options) =>
      add(name, { ...options, key, cases }, { key: TEXT, cases: OBJECT }, () => branchStage(key, cases), [
        'key',
        'cases',
      ]),
    loop: (name: string, step: unknown, options: Options) =>
      add(name, options, { until: FUNCTION, max: COUNT, onLimit: ON_LIMIT }, () => loopStage(step, options), [
        'until',
        'max',
      ]),
    map: (name: string, step: unknown, options?: Options) =>
      add(name, options, { maxConcurrency: COUNT, settled: FLAG }, () => mapStage(step, options ?? {})),
    compile: () => compile(head, links),
  };
}

function compile(head: Head, links: readonly Link[]): Graph {
  const builder = builderFor(head, {
    state: STATE,
    input: head.input.transform((value) => ({ current: { value } })),
    output: ({ current }: StepState) => current.value,
    maxSteps: links.reduce((steps, { stage }) => steps + stage.steps, 0) || 1,
  });
  let exits: string[] = [START];
  for (const [index, { name, as, stage }] of links.entries()) {
    const uses = links.slice(0, index).filter((earlier) => earlier.name === name).length;
    const give = (value: unknown): object => ({
      current: { value },
      outputs: as === undefined ? undefined : { [as]: value },
    });
    const added = stage.addTo({ builder, name: uses > 0 ? `${name}#${uses + 1}` : name, give });
    for (const from of exits) for (const to of added.entries) builder.addEdge(from, to);
    exits = added.exits;
  }
  for (const from of exits) builder.addEdge(from, END);
  return builder.compile();
}
