// The sliders of the introduction and of chapter 1: five antennas, spread evenly over a rail of the reader's choice.
// A chapter asks for one with <div class="rail-slider room"> or <div class="rail-slider arrows">.
(() => {
  // The window link. A test compares what the sliders say with the package.
  const N = 5, BOB = 45, EVE = 49.5, K = 4, POWER = 10 ** 2.5, RATE = 3;
  const WAVELENGTH_CM = 1.0707, SHORTEST = 2, LONGEST = 15;
  const GREEN = "#117733", PURPLE = "#AA3377", BROWN = "#661100";

  const sin = (degrees) => Math.sin((degrees * Math.PI) / 180);
  const cos = (degrees) => sin(90 - degrees);
  const spread = (length) => Array.from({ length: N }, (_, n) => length * (n / (N - 1) - 0.5));

  // Under a beam aimed at `aim`: the angle of each antenna's arrow, as heard at `angle`.
  const phases = (x, angle, aim) => x.map((at) => 2 * Math.PI * at * (sin(angle) - sin(aim)));
  // Positions count from the middle of the rail, so the arrows' sum is real.
  const sum = (x, angle, aim) => phases(x, angle, aim).reduce((total, phase) => total + Math.cos(phase), 0);
  const gainAtEve = (x) => sum(x, EVE, BOB) ** 2 / N;

  // The zero-forcing beam (37) is the beam aimed at Bob, less enough of one aimed at Eve to cancel it there.
  function gainWithNull(x, angle) {
    const amplitude = sum(x, angle, BOB) - (sum(x, EVE, BOB) / N) * sum(x, angle, EVE);
    return amplitude ** 2 / (N - gainAtEve(x));
  }

  function outage(x) {
    const threshold = (gainWithNull(x, BOB) - (2 ** RATE - 1) / POWER) / 2 ** RATE; // (9)
    return Math.exp(-(K + 1) * threshold); // she hears only scatter
  }

  const text = (x, y, words, colour, anchor = "start") =>
    `<text x="${x}" y="${y}" fill="${colour}" text-anchor="${anchor}">${words}</text>`;
  const line = (points, colour, width, dashes = "") =>
    `<polyline points="${points}" fill="none" stroke="${colour}" stroke-width="${width}" stroke-dasharray="${dashes}"/>`;
  const dot = ([x, y], colour) => `<circle cx="${x}" cy="${y}" r="5.5" fill="${colour}" stroke="white"/>`;

  function rail(x, y) {
    const at = x.map((position) => 180 + (position * 320) / LONGEST);
    const antennas = at.map((place) => `<path d="M${place} ${y} l-5 -12 h10 z" fill="${BROWN}"/>`);
    return line([at[0] - 5, y, at[N - 1] + 5, y], "#bbb", 5) + antennas.join("");
  }

  function room(x) {
    const alice = [50, 215], furniture = [[205, 170], [170, 10], [212, 112]];
    const towards = (angle, far) => [alice[0] + far * sin(angle), alice[1] - far * cos(angle)];
    let beam = "";
    for (let angle = -90; angle < 89.6; angle += 0.25) {
      const light = Math.sqrt(gainWithNull(x, angle + 0.125) / N);
      const colour = `rgb(${20 + 215 * light} ${24 + 165 * light} ${48 + 40 * light})`;
      beam += `<polygon points="${[alice, towards(angle, 400), towards(angle + 0.5, 400)]}" fill="${colour}"/>`;
    }
    const bob = towards(BOB, 250), eve = towards(EVE, 272);
    const reflection = (at) =>
      line([alice, at, eve], "white", 1, "2 3") + `<path d="M${at} m-5 -5 h10 v10 h-10 z" fill="#ddd"/>`;
    const names =
      text(bob[0] - 10, bob[1] + 4, "Bob", "white", "end") + text(eve[0] + 10, eve[1] + 4, "Eve", "white") +
      text(251, 96, "window", "white") + text(200, 194, "reflections", "white", "middle");
    return {
      picture:
        beam +
        line([243, 0, 243, 215], "#999", 4) + line([243, 16, 243, 100], "#bfe3ff", 4) +
        furniture.map(reflection).join("") +
        dot(bob, GREEN) + dot(eve, PURPLE) + dot(alice, BROWN) +
        `<g stroke="#141830" stroke-width="3" stroke-linejoin="round" paint-order="stroke">${names}</g>` +
        text(alice[0], 235, "Alice", BROWN, "middle") +
        rail(x, 258) + text(180, 278, "her rail, enlarged", "#444", "middle"),
      height: 286,
      words: `The message leaks <b>${Math.round(100 * outage(x))}%</b> of the time.`,
    };
  }

  function chain(angles, [left, top], colour) {
    const UNIT = 40;
    let [x, y] = [0, 0], arrows = "";
    for (const angle of angles) {
      arrows += `<path d="M0 0 H${UNIT - 8} m0 -3 l7 3 l-7 3 z" stroke="${colour}" stroke-width="2" fill="${colour}"
        transform="translate(${x} ${y}) rotate(${(-angle * 180) / Math.PI})"/>`;
      [x, y] = [x + UNIT * Math.cos(angle), y - UNIT * Math.sin(angle)];
    }
    return `<g transform="translate(${left} ${top})">${line([0, 0, x, y], "#d1d1d1", 8)}${arrows}</g>`;
  }

  function arrows(x) {
    return {
      picture:
        rail(x, 26) +
        text(20, 70, "Bob", GREEN) + chain(phases(x, BOB, BOB), [100, 65], GREEN) +
        text(20, 115, "Eve", PURPLE) + chain(phases(x, EVE, BOB), [100, 110], PURPLE),
      height: 196,
      words: `Bob's gain is ${N}, and Eve's is <b>${gainAtEve(x).toFixed(2)}</b>.`,
    };
  }

  addEventListener("DOMContentLoaded", () => {
    for (const box of document.querySelectorAll(".rail-slider")) {
      const view = box.classList.contains("room") ? room : arrows;
      // Without autocomplete="off", Back would restore the handle and not the picture.
      box.innerHTML = `<svg role="img" aria-label="${box.title}"></svg>
        <label><span></span><input type="range" min="${SHORTEST}" max="${LONGEST}" step="0.25" value="${SHORTEST}"
          autocomplete="off"></label>
        <output></output>`;
      box.removeAttribute("title");
      const [svg, span, input, output] = box.querySelectorAll("svg, span, input, output");
      input.oninput = () => {
        const length = input.valueAsNumber, { picture, height, words } = view(spread(length));
        svg.setAttribute("viewBox", `0 0 360 ${height}`);
        svg.innerHTML = picture;
        span.textContent = `Rail: ${(length * WAVELENGTH_CM).toFixed(1)} cm, or ${length} wavelengths`;
        output.innerHTML = words;
      };
      input.oninput();
    }
  });
})();
