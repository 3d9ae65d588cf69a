import type { Entry } from './entries.ts';
import type { Progress } from './progress.ts';
import { taskId } from './task.ts';

/** Keeps up with what a run waits for: answers, the end of a pause, and subgraphs. */
export function trackWaits(progress: Progress, entry: Entry): void {
  const { questions, replies, pauses, returned, postponed } = progress;
  switch (entry.kind) {
    case 'asked':
      questions[entry.question.id] = entry.question;
      break;
    case 'refused': {
      const question = questions[entry.id];
      if (question) questions[entry.id] = { ...question, refusal: entry.reason };
      break;
    }
    case 'answered': {
      const { id, value, comment, by, timedOut } = entry;
      if (questions[id] && !questions[id].via) replies[id] = { value, comment, by, timedOut };
      delete questions[id];
      break;
    }
    case 'withdrawn':
      delete questions[entry.id];
      break;
    case 'paused': {
      const { runId, step, next, via } = entry;
      pauses[runId] = { runId, step, next, via };
      break;
    }
    case 'continued':
      if (!pauses[entry.runId]?.via) Object.assign(progress, { released: progress.step + 1, pauseRequested: false });
      delete pauses[entry.runId];
      break;
    case 'postponed': {
      const count = (postponed[taskId(entry)]?.count ?? 0) + 1;
      postponed[taskId(entry)] = { until: entry.until, count, spent: entry.spent || undefined };
      break;
    }
    case 'returned': {
      const { task, state, result, written, added, undo } = entry;
      returned[task] = { state, result, written, added, undo };
      withdraw(progress, task);
      break;
    }
    case 'finished':
      for (const waits of [replies, returned, postponed, progress.children]) delete waits?.[taskId(entry)];
      if (entry.recovered) withdraw(progress, taskId(entry));
      break;
  }
}

/** Closes what a subgraph left open. */
function withdraw({ questions, pauses }: Progress, task: string): void {
  for (const open of [questions, pauses]) {
    for (const [key, { via }] of Object.entries(open)) if (via === task) delete open[key];
  }
}

export function liveStatus({ questions, pauses }: Progress): LiveStatus {
  if (Object.keys(questions).length > 0) return 'waiting';
  return Object.keys(pauses).length > 0 ? 'paused' : 'running';
}

/** `waiting` is for an answer. */
export type LiveStatus = 'running' | 'waiting' | 'paused';
