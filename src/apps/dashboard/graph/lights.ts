import { END, START } from '../../../graph/definition.ts';
import type { GraphInfo } from '../api/shapes.ts';
import { BY_URGENCY } from '../runs/group-tasks.ts';
import type { Task, TaskStatus, Timeline } from '../runs/timeline.ts';
import { STATUS_NAMES } from '../ui/status.tsx';

export interface Light {
  status: TaskStatus | 'paused';
  /** The same in words, with its counts. */
  caption: string;
}

/** Where a run stands, on its graph. */
export interface Lights {
  of(node: string): Light | undefined;
  took(edge: GraphInfo['edges'][number]): boolean;
}

export function lightsOf({ tasks, pausedBefore, outcome }: Timeline): Lights {
  const visits = new Map<string, Map<number, Task[]>>();
  let lastStep = 0;
  let idle = outcome === undefined && pausedBefore.length === 0;
  for (const task of tasks.values()) {
    if (task.path.length > 0) continue;
    const steps = visits.get(task.node) ?? new Map<number, Task[]>();
    const siblings = steps.get(task.step) ?? [];
    siblings.push(task);
    visits.set(task.node, steps.set(task.step, siblings));
    idle &&= task.status !== 'running' && task.status !== 'waiting' && task.status !== 'suspended';
    lastStep = Math.max(lastStep, task.step);
  }
  const stepsOf = (node: string): number[] => (node === START ? [0] : [...(visits.get(node)?.keys() ?? [])]);
  return {
    of(node) {
      if (pausedBefore.includes(node)) return { status: 'paused', caption: 'Paused before' };
      const steps = [...(visits.get(node)?.values() ?? [])];
      const latest = steps.at(-1);
      // A send has no event until a worker takes it, so a fan-out counts as unfinished until the run moves on.
      const unfinished = idle && latest?.[0]?.step === lastStep && latest[0].send !== undefined;
      return latest && lightOf(latest, steps.length, unfinished);
    },
    // Events do not name edges, so this goes by which node ran after which. A join or a deferred node may come later.
    took({ from, to, kind }) {
      const left = stepsOf(from);
      const arrived = new Set(to === END ? (outcome?.ok ? [lastStep + 1] : []) : stepsOf(to));
      if (kind === 'edge') return left[0] !== undefined && [...arrived].some((step) => step > (left[0] ?? 0));
      const failedAt = (step: number): boolean => (visits.get(from)?.get(step) ?? []).some(({ error }) => error);
      return left.some((step) => arrived.has(step + 1) && (kind !== 'error' || failedAt(step)));
    },
  };
}

function lightOf(tasks: Task[], visits: number, unfinished: boolean): Light {
  const present = new Set(tasks.map(({ status }) => status));
  if (unfinished) present.add('running');
  const status = BY_URGENCY.find((one) => present.has(one)) ?? 'completed';
  const done = tasks.filter((task) => task.status === 'completed').length;
  const attempt = tasks.reduce((most, task) => Math.max(most, task.attempt), 1);
  const recovered = status === 'completed' && tasks.some(({ error }) => error);
  const word = recovered ? 'Recovered' : status === 'completed' ? 'Done' : STATUS_NAMES[status];
  const parts = [
    ...(tasks.length > 1 && word === 'Done' ? [] : [word]),
    ...(tasks.length > 1 ? [`${done.toLocaleString('en')} done`] : []),
    ...(attempt > 1 ? [`try ${attempt}`] : []),
    ...(visits > 1 ? [`×${visits}`] : []),
  ];
  return { status, caption: parts.join(' · ') };
}
