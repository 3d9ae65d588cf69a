import { PerdureError } from '../../../base/errors/perdure-error.ts';

/** A fault of the file. The message reads on from the file's name, and gives the cause and the way out. */
export class Refusal extends Error {}

export function damaged(what: string): Refusal {
  return new Refusal(`is a damaged or incomplete ${what}. Export, scan or download it again.`);
}

/** A file's name as a message starts with it. Bytes may come with none. */
export function subjectOf(name: string): string {
  return name === '' ? 'The file' : JSON.stringify(name).replaceAll('\\\\', '\\');
}

/** A refusal as the caller gets it. Any other error stays as it is. */
export function blame(name: string, error: unknown): unknown {
  return error instanceof Refusal ? new PerdureError('INVALID_INPUT', `${subjectOf(name)} ${error.message}`) : error;
}
