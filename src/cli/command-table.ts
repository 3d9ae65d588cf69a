import type { CommandSpec } from './command-spec.ts';
import { CONNECTION } from './options.ts';

const ID = { '<id>': "the run's id" };

/** What each first word of a two-word command is about. */
export const GROUPS: Record<string, string> = {};

/** In the order of `--help`, which is quick only while this file imports nothing of Temporal or zod. */
export const COMMANDS: readonly CommandSpec[] = [
  {
    name: 'cancel',
    summary: 'Cancel a run, and undo its finished nodes',
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/cancel.ts'),
  },
];
