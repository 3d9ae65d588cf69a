// A user's file. Its exports have no annotations, so `declaration: true` must be able to name their types.
import { append, command, END, merge, overwrite, reduce, remove, START, StateGraph, send, sum } from 'perdure';
import { connect } from 'perdure/client';
import { startTestEnvironment } from 'perdure/testing';
import { createWorker } from 'perdure/worker';
import { z } from 'zod';

export const state = {
  words: z.array(z.string()),
  loud: append(z.string()),
  letters: sum(),
  lengths: merge(z.number()),
  longest: reduce(z.number(), (most, length) => Math.max(most, length), 0),
};

export const finish = () => command({ update: { words: overwrite([]), lengths: remove('a') }, goto: END });
export const fanOut = ({ words }: { words: string[] }) => words.map((word) => send('shout', word));

export const builder = new StateGraph('shout', { state })
  .addNode(
    'shout',
    (word) => ({
      loud: [word.toUpperCase()],
      letters: word.length,
      lengths: { [word]: word.length },
      longest: word.length,
    }),
    { input: z.string() },
  )
  .addNode('finish', finish, { ends: [END] })
  .addConditionalEdges(START, fanOut, ['shout'])
  .addEdge('shout', 'finish');

export const graph = builder.compile();

export const serve = () => createWorker({ graphs: [graph] });
export const testing = () => startTestEnvironment({ graphs: [graph] });
export const start = async () => (await connect()).start(graph, { words: ['a'] });
export const startByName = async () => (await connect()).start('shout', {});
export const thread = async () => (await connect()).thread(graph, 'a');
export const result = async () => (await start()).result();
export const report = async () => (await start()).report();
export const questions = async () => (await report()).questions;
export const compensations = async () => (await report()).compensations;
export const events = async () => (await start()).events();
export const stranded = async () => (await (await connect()).check([graph])).stranded;
export const schedules = async () => (await connect()).schedules;
