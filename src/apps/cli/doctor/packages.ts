import { MANIFEST } from '../../../platform/packages/own-manifest.ts';
import { installedVersion } from '../../../platform/packages/peers.ts';
import { failed, ok, type Verdict, warning } from './finding.ts';

/** Perdure's peers, as it would find them itself. */
export function checkPackages(versionOf: (name: string) => string | undefined = installedVersion): Verdict {
  const peers = Object.entries(MANIFEST.peerDependencies).map(([name, range]) => ({
    name,
    range,
    version: versionOf(name),
    optional: name in MANIFEST.peerDependenciesMeta,
  }));
  const wrong = peers.filter(({ version, range, optional }) => (version ? !fits(version, range) : !optional));
  if (wrong.length > 0) {
    const found = wrong.map(({ name, version, range }) => `${name} is ${version ?? 'missing'}, and must be ${range}`);
    const install = wrong.map(({ name, range }) => `"${name}@${range.split(' || ')[0]}"`);
    const message = `${found.join('; ')}. Run: npm install ${install.join(' ')}`;
    return wrong.every(({ optional }) => optional) ? warning(message) : failed(message);
  }
  const present = peers.flatMap(({ name, version }) => (version ? `${name} ${version}` : [])).join(', ');
  const absent = peers.flatMap(({ name, version }) => (version ? [] : name)).join(', ');
  return ok(absent ? `${present}\nOptional, and not installed: ${absent}` : present);
}

export function isAtLeast(version: string, least: string): boolean {
  return version.localeCompare(least, 'en', { numeric: true }) >= 0;
}

/** Knows only the forms that Perdure's manifest uses: exact versions and carets, with `||` between them. */
function fits(version: string, range: string): boolean {
  return range.split(' || ').some((choice) => {
    const fixed = /^\^((?:0\.)*\d+)/.exec(choice)?.[1];
    return fixed ? `${version}.`.startsWith(`${fixed}.`) && isAtLeast(version, choice.slice(1)) : version === choice;
  });
}
