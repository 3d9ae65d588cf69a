import { setTimeout as sleep } from 'node:timers/promises';
import { append, command, END, START, StateGraph, send, sum } from 'perdure';
import { z } from 'zod';

// A case is a small graph as data: { name, maxSteps, input, nodes, edges, routers }. The same case can be built with
// Perdure and with LangGraph, whose builders take the same calls.

export const endpoint = (name) => ({ START, END })[name] ?? name;
const targetsOf = (choices) => [...new Set(choices.flat().map((target) => endpoint(target.send ?? target)))];

export function addCase(builder, spec, library) {
  const choose = (choices, state) =>
    choices[state.total % choices.length].map((target) =>
      target.send ? library.send(target.send, { ...state, item: target.item }) : endpoint(target),
    );
  for (const [name, node] of Object.entries(spec.nodes)) {
    const run = async (state) => {
      await sleep(node.delayMs ?? 0);
      const log = [`${name}${state.item ?? ''}@${state.log.length}`];
      const update = { log, total: node.adds, ...(node.setsLast && { last: name }) };
      return node.goto ? library.command({ update, goto: choose(node.goto, state) }) : update;
    };
    builder.addNode(name, run, { defer: node.defer, ends: node.goto && targetsOf(node.goto) });
  }
  for (const [from, to] of spec.edges) {
    builder.addEdge(Array.isArray(from) ? from : endpoint(from), endpoint(to), { ifIncomplete: 'skip' });
  }
  for (const { from, choices } of spec.routers) {
    builder.addConditionalEdges(endpoint(from), (state) => choose(choices, state), targetsOf(choices));
  }
  return builder.compile();
}

export function buildCase(spec) {
  const state = { log: append(z.string()), total: sum(), last: z.string() };
  return addCase(new StateGraph(spec.name, { state }), spec, { send, command });
}

export async function runCase(client, spec) {
  const outcome = await (await client.start(spec.name, spec.input, { maxSteps: spec.maxSteps })).outcome();
  return outcome.ok ? { state: outcome.value } : { error: outcome.error.code };
}
