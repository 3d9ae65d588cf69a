import { patched } from '@temporalio/workflow';

/**
 * Whether the interpreter may make the commands that came with format 2. It is false only while it replays what the
 * first release recorded, so a run from then behaves as a new one does from the moment that this code takes it up.
 *
 * An execution that began in format 2 need not ask, and saves the two events of a marker: the release cannot read such a
 * start, so it has recorded nothing there. Each caller says what the release did instead.
 */
export function isFormat2(): boolean {
  return patched('format-2');
}
