import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { encode } from '../../../src/base/values/encode.ts';
import { ctxFor, onlyReadsStep, stepAndNumber, withStepNumbers } from '../../../src/graph/context/released-step.ts';

/** Stands for a function with this text, which the test's own compiler would rewrite. */
const withSource = (source: string) => ({ toString: () => source });
const stepSeven = () => stepAndNumber((async () => 'taken') as never, 7);

test.each([
  '(state, ctx) => ({ at: ctx.step })',
  'async function work(state, context) { return context.step === 1; }',
  '(e,$)=>$.step>2',
  '({ a, b }, c) => c.step',
  '(state, { node, step }) => typeof step',
  '(state, { step = 0 }) => step',
  '(state, ctx) => { const { step } = ctx; return step; }',
  'async execute(input, run) { return [run.step]; }',
  '(call) => call.ctx.step',
  '(state, ctx) => { const at = ctx.step; return state.list.at(at); }',
])('%s reads the number', (source) => expect(onlyReadsStep(withSource(source))).toBe(true));

test.each([
  '(state, ctx) => ctx.step("pay", pay)',
  '(state, ctx) => ctx.step ("pay " + ctx.step, pay)',
  '(state, { step }) => step("pay", pay)',
  '(state, { step: durably }) => durably("pay", pay)',
  '(state, ctx) => { const durably = ctx.step; return durably("pay", pay); }',
  '(state, ctx) => { const { step: durably } = ctx; return durably("pay", pay); }',
  '(state, ctx) => helper(ctx.step.bind(ctx))',
  '(state, ctx) => helper(ctx)',
  '(state, ctx) => state.step + ctx.stepNumber + myctx.step',
  '({ step }, ctx) => helper(step, ctx)',
  'function () { [native code] }',
])('%s may take steps', (source) => expect(onlyReadsStep(withSource(source))).toBe(false));

test('the function is the number in sums, comparisons, text and what is stored', async () => {
  const step = stepSeven() as never as number;
  expect([step + 1, step > 6, `${step}`, step.toString(2), step.toFixed(1)]).toEqual([8, true, '7', '111', '7.0']);
  expect([JSON.stringify({ step }), inspect({ step })]).toEqual(['{"step":7}', '{ step: 7 }']);
  expect(encode({ step }, 'INVALID_UPDATE')).toEqual({ step: 7 });
  expect(await stepSeven()('name', () => {})).toBe('taken');
});

test('a result gets the number at any depth, and keeps its other functions, its bytes and its cycles', () => {
  const result = { at: stepSeven(), list: [{ at: stepSeven() }], other: test, bytes: new Uint8Array(2), self: {} };
  result.self = result;
  expect(withStepNumbers(result)).toBe(result);
  expect([result.at, result.list, result.other]).toEqual([7, [{ at: 7 }], test]);
  expect(withStepNumbers(stepSeven())).toBe(7);
});

test('a tool that only reads it gets the number, and the rest of its ctx stays lazy', () => {
  let reads = 0;
  const ctx = Object.defineProperty({ step: stepSeven(), stepNumber: 7 }, 'signal', { get: () => ++reads }) as never;
  const given = ctxFor(withSource('(input, ctx) => ctx.step'), ctx) as { step: number; signal: number };
  expect([given.step, reads, given.signal]).toEqual([7, 0, 1]);
  expect(ctxFor(withSource('(input, ctx) => ctx.step("a", b)'), ctx)).toBe(ctx);
});
