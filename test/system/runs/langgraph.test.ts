import * as LangGraph from '@langchain/langgraph';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { addCase, buildCase, runCase } from '../../support/graph-case.ts';
import { seeded } from '../../support/random.ts';

const cluster = useCluster();

/**
 * Two shapes are left out, because LangGraph breaks its own rules on them: a join whose target a route also reaches
 * (it loses an arrival), and a deferred node beside sends (it lets the node go early).
 */
function randomCase(seed: number) {
  const random = seeded(seed);
  const names = ['d', 'a', 'f', 'C', 'e', 'b'].slice(0, 3 + random.int(4));
  const withSends = random.chance(0.5);
  const target = () => {
    if (random.chance(0.2)) return 'END';
    return withSends && random.chance(0.4) ? { send: random.pick(names), item: random.int(9) } : random.pick(names);
  };
  const choices = () => [0, 1].map(() => [target(), ...random.times(1, target)]);
  const spec = { name: `case-${seed}`, maxSteps: 5, input: { last: 'none' }, nodes: {}, edges: [], routers: [] };

  for (const [index, name] of names.entries()) {
    const from = random.pick(['START', ...names.slice(0, index)]);
    if (spec.nodes[from]?.goto) spec.nodes[from].goto[0].push(name);
    else spec.edges.push([from, name]);
    const goto = random.chance(0.2) ? choices() : undefined;
    const defer = !withSends && random.chance(0.2);
    spec.nodes[name] = { adds: 1 + random.int(4), setsLast: random.chance(0.2), delayMs: random.int(20), goto, defer };
    if (!goto && random.chance(0.25)) spec.routers.push({ from: name, choices: choices() });
  }
  const sources = names.filter((name) => !spec.nodes[name].goto).slice(-2);
  if (sources.length === 2 && random.chance(0.5)) {
    spec.nodes.join = { adds: 1 };
    spec.edges.push([sources, 'join']);
  }
  return spec;
}

async function runOnLangGraph(spec) {
  const { Annotation, Command, Send, StateGraph } = LangGraph;
  const state = Annotation.Root({
    log: Annotation({ reducer: (a, b) => a.concat(b), default: () => [] }),
    total: Annotation({ reducer: (a, b) => a + b, default: () => 0 }),
    last: Annotation(),
  });
  const library = { send: (node, input) => new Send(node, input), command: (parts) => new Command(parts) };
  try {
    // Its limit counts one more than the steps that it allows.
    return {
      state: await addCase(new StateGraph(state), spec, library).invoke(spec.input, {
        recursionLimit: spec.maxSteps + 1,
      }),
    };
  } catch (error) {
    const code = { GraphRecursionError: 'STEP_LIMIT', InvalidUpdateError: 'CONFLICTING_WRITES' }[error.name];
    return code ? { error: code } : Promise.reject(error);
  }
}

test('seeded random graphs give what LangGraph gives', async () => {
  const cases = Array.from({ length: 60 }, (_, seed) => randomCase(seed));
  const { client } = await cluster.serve(cases.map(buildCase));
  const endings = new Set();
  for (const spec of cases) {
    const [ours, theirs] = await Promise.all([runCase(client, spec), runOnLangGraph(spec)]);
    expect(ours, JSON.stringify(spec)).toEqual(theirs);
    endings.add(ours.error ?? 'completed');
  }
  expect(endings).toEqual(new Set(['completed', 'STEP_LIMIT', 'CONFLICTING_WRITES']));
});
