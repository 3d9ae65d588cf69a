import { doubtsOf, type Finding } from './finding.ts';
import { anyOf, headingIn, type Line } from './lines.ts';
import { type Name, namesOf, STREET, stemOf } from './names.ts';

interface Candidate extends Name {
  stem: string;
  party: 'seller' | 'buyer' | undefined;
}

const SELLER =
  /^\W*(?:(?:bill(?:ed)? )?from|sold by|seller|vendor|supplier|service provider|issued by|lieferant|verkaufer|rechnungs(?:er)?steller|vendu par|vendeur|fournisseur|emetteur|leverancier)\W*$/;
const BUYER =
  /^\W*(?:(?:(?:bill(?:ed)?|ship|sold|invoice|deliver) )?to|for|attn|t\.a\.v|aan|firma|herrn?|frau|buyer|customer|client|kunde|klant|kaufer\S*|\w{0,12}empfanger|(?:bill\w*|ship\w*|delivery|invoice)(?: to)? address|\w{4,9}adres(?:se)?|adresse de \w+)\W*$/;
const REGISTRATION = /capital|regist|\brcs\b|siret|\bhrb\b|\bkvk\b/;
const SENDER = /^(?: [-·•●|]|,) .*\d{4}/;
const ADDRESS = anyOf(STREET, /\d{3}|\d,|^\d+[a-z]? [a-z]{3}/);
const DOMAIN = /(?:@|www\.)([a-z\d-]{3,40})\./g;
/** A vendor is named at the head or the foot. */
const EDGE_LINES = 60;
const HEAD_LINES = 10;
const BLOCK_LINES = 3;

/** Who issued the document. Nothing checks the letters of a scan, so there a name is sure only if it is read twice. */
export function findVendor(lines: readonly Line[]): Finding<string> {
  const edges = lines.filter((_, index) => index < EDGE_LINES || index >= lines.length - EDGE_LINES);
  const all = edges.flatMap(namesOf).filter((name) => !partyIn(name.line.plain.slice(name.start, name.end)));
  const names = all.map((name): Candidate => ({ ...name, stem: stemOf(name), party: partyOf(name) }));
  const buyers = new Set(names.filter((name) => name.party === 'buyer').map((name) => name.stem));
  const domains = edges.flatMap((line) =>
    [...line.plain.matchAll(DOMAIN)].map(([, name = '']) => name.replaceAll('-', '')),
  );
  const head = new Set(lines.slice(0, HEAD_LINES));
  const open = names.filter((name) => !buyers.has(name.stem) && (name.incorporated || head.has(name.line)));
  const firms = open.filter((name) => name.incorporated);

  const namesBuyer = buyers.size > 0 || edges.some(({ cells }) => cells.some(({ text }) => BUYER.test(text)));

  const proven =
    names.find((name) => name.party === 'seller' && name.incorporated) ??
    // The sender's line over the address, or the small print that the law asks for.
    firms.find((name) => (head.has(name.line) && SENDER.test(name.rest)) || REGISTRATION.test(name.rest)) ??
    open.find((name) => name.line === lines[0] && !name.line.scanned && SENDER.test(name.rest)) ??
    firms.find((name) => name.line === lines[0] && (namesBuyer || firms.some((other) => other.stem !== name.stem)));
  const online = open.find((name) => domains.includes(name.stem));
  const best = proven ?? online ?? likeliest(open, head);
  if (!best) return { value: null, doubts: ['No vendor was found.'] };

  const twice = domains.includes(best.stem) || names.some((name) => name !== best && name.stem === best.stem);
  // A customer's web address may be printed too.
  const sure =
    proven ??
    (best === online && firms.every((firm) => firm.stem === best.stem) && lines.indexOf(best.line) < BLOCK_LINES);
  const [doubt] = doubtsOf(
    best.line.scanned && !twice && `The vendor's name ${best.text} may be misread.`,
    !sure && `${best.text} was taken as the vendor, but no label says so.`,
  );
  return { value: best.text, source: best.line.source, doubts: doubtsOf(doubt) };
}

function likeliest(names: readonly Candidate[], head: ReadonlySet<Line>): Candidate | undefined {
  const top = names.filter((name) => head.has(name.line));
  const [first] = top;
  const labelled = names.find((name) => name.party === 'seller');
  if (!first?.line.scanned)
    return (
      labelled ??
      top.find((name) => name.incorporated && !name.line.above) ??
      (first?.line.above ? names.find((name) => name.incorporated) : undefined) ??
      first
    );
  // Above the name on a scan are a logo, stamps and handwriting, which OCR reads as short words of mixed case.
  const legible = top.filter(({ text }) => /^[\p{Lu}\d][\p{L}\d&.,'() -]{7,}$/u.test(text) && /\p{L}{4}/u.test(text));
  // The name heads the block that runs into the address or the firm's number.
  const runsOn = (name: Candidate): boolean => {
    const next = [...head].find((line) => line.above === name.line);
    return ADDRESS.test(next?.plain ?? '') || legible.some((other) => other.line === next && runsOn(other));
  };
  return top.find((name) => name.incorporated) ?? legible.find(runsOn) ?? legible[0] ?? first;
}

function partyIn(label: string): Candidate['party'] {
  return SELLER.test(label) ? 'seller' : BUYER.test(label) ? 'buyer' : undefined;
}

/** By the label beside a name, or at the top of its block. */
function partyOf(name: Name): Candidate['party'] {
  const before = name.line.plain.slice(0, name.start).trimEnd();
  let party = before.endsWith(':') || /\bby$/.test(before) ? partyIn(before.split('  ').at(-1) ?? '') : undefined;
  let line = name.line.above;
  for (let up = 0; !party && line && up < (name.incorporated ? BLOCK_LINES : 1); up++, line = line.above) {
    party = partyIn(headingIn(line, { start: before.endsWith(':') ? 0 : name.start, end: name.end }));
  }
  return party;
}
