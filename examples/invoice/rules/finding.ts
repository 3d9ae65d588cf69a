/** A field's value, and one sentence for each thing about it that a person should check. */
export interface Finding<T> {
  value: T | null;
  doubts: string[];
}

/** Keeps the sentences whose condition held. */
export function doubtsOf(...checks: (string | false | undefined)[]): string[] {
  return checks.filter((check): check is string => Boolean(check));
}
