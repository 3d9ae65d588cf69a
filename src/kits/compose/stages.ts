import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import type { Builder } from '../../graph/generated-graph.ts';
import { send } from '../../graph/nodes/results.ts';
import { append, merge } from '../../graph/state/channels.ts';
import type { StateFrom } from '../../graph/state/state-types.ts';
import { overwrite } from '../../graph/state/update.ts';
import { addStep, type StepContext, type StepState, withOutputs } from './step.ts';

/** Values are wrapped, because a write of `undefined` would be no write. */
export const STATE = {
  current: z.object({ value: z.unknown().optional() }),
  outputs: merge(z.unknown()),
  /** The results of a stage's parallel tasks, until they are collected. */
  pieces: append(z.object({ index: z.number(), value: z.unknown().optional() })),
  rounds: z.number().default(0),
};
type State = StateFrom<typeof STATE>;
type Test = (value: unknown, ctx: StepContext) => unknown;

export interface Stage {
  /** The most steps that it can take. */
  steps: number;
  /** Adds its nodes, and gives those that its neighbours see. Exactly one of `exits` runs, and last. */
  addTo(site: Site): { entries: string[]; exits: string[] };
}

interface Site {
  builder: Builder;
  name: string;
  /** The update that makes a value the stage's output. */
  give(value: unknown): object;
}

/** The result of one step of a `settled` stage. */
export type Settled<Value> = { ok: true; value: Value } | { ok: false; error: { code: string; message: string } };

export function stepStage(step: unknown, when: Test | undefined): Stage {
  return {
    steps: when ? 2 : 1,
    addTo({ builder, name, give }) {
      addStep(builder, name, step, give);
      if (!when) return { entries: [name], exits: [name] };
      const [gate, skipped] = [`${name}:if`, `${name}:skipped`];
      builder
        .addNode(gate, () => undefined)
        .addNode(skipped, ({ current }: State) => give(current.value), { local: true })
        .addConditionalEdges(
          gate,
          async (state: State, ctx: NodeContext) => Boolean(await when(state.current.value, withOutputs(state, ctx))),
          {
            true: name,
            false: skipped,
          },
        );
      return { entries: [gate], exits: [name, skipped] };
    },
  };
}

export function parallelStage(steps: readonly unknown[], settled: boolean): Stage {
  return {
    steps: 2,
    addTo(site) {
      const entries = steps.map((step, index) => {
        addPiece(site, `${site.name}:${index + 1}`, step, { settled, indexOf: () => index });
        return `${site.name}:${index + 1}`;
      });
      return { entries: entries.length > 0 ? entries : [site.name], exits: [addCollector(site)] };
    },
  };
}

export function mapStage(
  step: unknown,
  { settled = false, maxConcurrency }: { settled?: boolean; maxConcurrency?: number },
): Stage {
  return {
    steps: 3,
    addTo(site) {
      const { builder, name } = site;
      const [gate, each] = [`${name}:split`, `${name}:each`];
      addPiece<StepState & { index: number }>(site, each, step, {
        settled,
        indexOf: ({ index }) => index,
        maxConcurrency,
      });
      const split = ({ current: { value }, outputs }: State): unknown => {
        if (!Array.isArray(value))
          throw new PerdureError('INVALID_INPUT', `Step "${name}" maps over a list, and was given something else.`);
        return value.length === 0
          ? name
          : value.map((item, index) => send(each, { index, current: { value: item }, outputs }));
      };
      builder.addNode(gate, () => undefined, { local: true }).addConditionalEdges(gate, split, [each, name]);
      return { entries: [gate], exits: [addCollector(site)] };
    },
  };
}

export function raceStage(steps: readonly unknown[]): Stage {
  return {
    steps: 1,
    addTo({ builder, name, give }) {
      if (steps.length === 0) throw new PerdureError('INVALID_GRAPH', `Race "${name}" needs at least one step.`);
      const nodes = steps.map((_step, index) => `${name}:${index + 1}`);
      for (const [index, node] of nodes.entries()) addStep(builder, node, steps[index], give, { race: name });
      return { entries: nodes, exits: nodes };
    },
  };
}

export function branchStage(key: string, cases: object): Stage {
  return {
    steps: 2,
    addTo({ builder, name, give }) {
      const targets = Object.fromEntries(Object.keys(cases).map((tag) => [tag, `${name}:${tag}`]));
      for (const [tag, step] of Object.entries(cases)) addStep(builder, `${name}:${tag}`, step, give);
      const choose = ({ current }: State): string => {
        const tag = String((current.value as Record<string, unknown> | undefined)?.[key]);
        if (Object.hasOwn(targets, tag)) return tag;
        throw new PerdureError(
          'UNKNOWN_TARGET',
          `Branch "${name}" has no case for ${key} "${tag}". ${suggest(tag, Object.keys(targets))}`,
        );
      };
      builder.addNode(name, () => undefined, { local: true }).addConditionalEdges(name, choose, targets);
      return { entries: [name], exits: Object.values(targets) };
    },
  };
}

export function loopStage(
  step: unknown,
  { until, max, onLimit = 'fail' }: { until: Test; max: number; onLimit?: string },
): Stage {
  return {
    steps: 2 * max + 1,
    addTo({ builder, name, give }) {
      const [check, done] = [`${name}:until`, `${name}:done`];
      addStep<State>(builder, name, step, (value, { rounds }) => ({ current: { value }, rounds: rounds + 1 }));
      // The test has a node of its own, so that its failure does not repeat the step.
      const decide = async (state: State, ctx: NodeContext): Promise<string> => {
        if (await until(state.current.value, withOutputs(state, ctx))) return done;
        if (state.rounds < max) return name;
        if (onLimit === 'continue') return done;
        throw new PerdureError(
          'STEP_LIMIT',
          `Loop "${name}" ran ${max} times, and its "until" never held. Raise "max", or set onLimit: 'continue'.`,
        );
      };
      builder
        .addNode(check, () => undefined)
        .addNode(done, ({ current }: State) => ({ ...give(current.value), rounds: 0 }), { local: true })
        .addEdge(name, check)
        .addConditionalEdges(check, decide, [name, done]);
      return { entries: [name], exits: [done] };
    },
  };
}

function addPiece<From extends StepState>(
  { builder, name }: Site,
  node: string,
  step: unknown,
  { settled, indexOf, maxConcurrency }: { settled: boolean; indexOf(from: From): number; maxConcurrency?: number },
): void {
  const piece = (value: unknown, from: From): object => ({ pieces: [{ index: indexOf(from), value }] });
  const failed = (from: From, _ctx: NodeContext, { code, message }: PerdureError): object =>
    piece({ ok: false, error: { code, message } }, from);
  const write = settled ? (value: unknown, from: From): object => piece({ ok: true, value }, from) : piece;
  addStep(builder, node, step, write, {
    maxConcurrency,
    onError: settled ? { fallbacks: [], lastResort: failed } : undefined,
  });
  builder.addEdge(node, name);
}

/** All the pieces come in one step, so plain edges reach this once. */
function addCollector({ builder, name, give }: Site): string {
  const collect = ({ pieces }: State): object => ({
    ...give(pieces.toSorted((a, b) => a.index - b.index).map(({ value }) => value)),
    pieces: overwrite([]),
  });
  builder.addNode(name, collect, { local: true });
  return name;
}
