import { append, END, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
export const quickly = { initialInterval: 1 };

/** `a` and `b` take turns for `steps` steps, and log each step's number. */
export function loop(work, { a = {}, b = a, ...compile } = {}) {
  const node = async (state, ctx) => ({ log: [ctx.step], ...(await work(state, ctx)) });
  const orEnd = (next) => (state) => (state.log.length < state.steps ? next : END);
  const state = { steps: z.number(), log: append(z.number()), text: z.string().optional() };
  return new StateGraph('g', { state })
    .addNode('a', node, { local: true, ...a })
    .addNode('b', node, { local: true, ...b })
    .addEdge(START, 'a')
    .addConditionalEdges('a', orEnd('b'), ['b', END])
    .addConditionalEdges('b', orEnd('a'), ['a', END])
    .compile(compile);
}

/** Ways to start a loop on a server, and to see which of its steps shared an activity. */
export function loopsOn(cluster) {
  async function start(graph, steps, { maxSteps, ...options } = {}) {
    return (await cluster.serve(graph, options)).client.start(graph, { steps }, { maxSteps });
  }

  /** The type and result of each local activity that ran a node. */
  async function markersOf(run) {
    const read = (payloads) => payloads && JSON.parse(Buffer.from(payloads.payloads[0].data).toString());
    return (await cluster.histories(run.id))
      .flatMap(({ events }) => events.flatMap((event) => event.markerRecordedEventAttributes?.details ?? []))
      .map(({ data, result }) => ({ type: read(data).activity_type, result: read(result) }))
      .filter(({ type }) => !type.includes('__'));
  }
  const sharedSteps = async (run) => (await markersOf(run)).filter(({ result }) => result?.entries?.length > 1);

  return { start, markersOf, sharedSteps };
}
