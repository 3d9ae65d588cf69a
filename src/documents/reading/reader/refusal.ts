/** A fault of the file. The message reads on from the file's name, and gives the cause and the way out. */
export class Refusal extends Error {}

export function damaged(what: string): Refusal {
  return new Refusal(`is a damaged or incomplete ${what}. Export, scan or download it again.`);
}
