/** A release of Temporal's CLI, and the server inside it. */
export interface Release {
  cli: string;
  server: string;
}

export const NEWEST: Release = { cli: '1.9.1', server: '1.32.0' };
/** The oldest that Perdure is tested on, and the one that it takes from conda-forge. */
export const OLDEST: Release = { cli: '1.7.0', server: '1.31.0' };

export const EXECUTABLE_NAME: string = process.platform === 'win32' ? 'temporal.exe' : 'temporal';
export const PLATFORM: string = `${process.platform}-${process.arch}`;

/** Orders two server versions, ignoring the patch number: the database's schema changes only with the other two. */
export function compareReleases(a: string, b: string): number {
  const [majorA = 0, minorA = 0] = a.split('.').map(Number);
  const [majorB = 0, minorB = 0] = b.split('.').map(Number);
  return majorA - majorB || minorA - minorB;
}
