import assert from 'node:assert/strict';
import { DEFAULT_LIMITS } from '../../../dist/core/size/limits.js';
import { formatTime, timed } from '../../figures.js';
import { figuresOf } from '../figures-of.js';
import { withRig } from '../rig.js';

const QUESTIONS = 100;
const EVENTS_PER_TASK = 6;

export function longLoop(scaled) {
  const steps = scaled(20_000);
  const after = Math.floor(steps / 10);
  const detour = { after, questions: QUESTIONS, fillers: Math.ceil(DEFAULT_LIMITS.partEvents / EVENTS_PER_TASK) };
  const tasks = steps + detour.fillers;

  return withRig(async (rig) => {
    const run = await rig.client.start('longLoop', { steps, detour }, { maxSteps: steps + 1 });
    const { ms, value } = await timed(() =>
      Promise.all([rig.resultDespiteKill(run, detour.fillers + steps / 2), answerAcrossChangeover(rig, run)]),
    );
    const [{ result, killed }, answeredLate] = value;
    const answers = Array.from({ length: QUESTIONS }, (_, item) => item * 3);
    assert.deepEqual(result, { steps, detour, count: steps, answers });
    const repeats = rig.effects.check(tasks, killed.pid);
    assert.ok(repeats <= 1, `${repeats} steps ran again, and only one can have been running.`);

    const { ms: reportMs, value: report } = await timed(() => rig.client.run(run.id).report());
    assert.equal(report.steps, steps + 1);
    assert.equal(report.nodes.length, tasks + QUESTIONS);
    assert.ok(report.nodes.every(({ status }) => status === 'completed'));
    assert.deepEqual(
      report.questions.map(({ answer }) => answer).sort((a, b) => a - b),
      answers,
    );
    const notes = [
      `${answeredLate} of ${QUESTIONS} answers taken by a later execution than asked`,
      `report read in ${formatTime(reportMs)}`,
    ];
    return { ms, notes: [...(await figuresOf(rig, run, repeats)), ...notes] };
  });
}

/**
 * Answers one question after another while the fillers run and after, so that the changeover falls among the
 * answers. The last answer waits for it, in case it has not.
 */
async function answerAcrossChangeover(rig, run) {
  const execution = async () => (await rig.temporal.workflow.getHandle(run.id).describe()).runId;
  await rig.until(() => rig.effects.refresh().starts.at(-1)?.node === 'fill');
  const asking = await execution();
  let questions = [];
  await rig.until(async () => {
    questions = await run.questions();
    return questions.length === QUESTIONS;
  });
  let late = 0;
  for (const question of questions) {
    if (question === questions.at(-1)) await rig.until(async () => (await execution()) !== asking);
    await run.answer(question.id, Number(question.prompt) * 3);
    if ((await execution()) !== asking) late++;
  }
  return late;
}
