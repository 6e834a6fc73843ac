#!/bin/sh
# Makes the manual's drawings and the exhibit's pictures again. trochplot[test] must be on the PATH.
set -e
cd "$(dirname "$0")"
small="--dpi 70"
notes="--show-colour #c8372d $small"

trochplot draw epi 7/2 --pen transition:2 --size 180 -o ink.png $small
trochplot plan hypo 8/3 --pen 0.8r --size 180 -o plan.svg
trochplot preview hypo 5/2 --pen 0.8r --size 170 --animate -o rolling.svg
trochplot preview epi 3/1 --pen 2.4r --show mechanism,circles,features,caption -o mechanism.png $notes
trochplot preview epi 3/2 --pen 1.8r --show mechanism,twin -o twin.png $notes
trochplot preview epi 2/1 --show construction -o construction.png $notes
trochplot preview epi 3/1 --pen 1.6r --show curvature -o curvature.png $notes
trochplot preview hypo 4/1 --show normals,evolute -o evolute.png $notes
trochplot preview ortho --pen transition:1 --turns 4 --paper 220x110 --show features,caption -o ortho.png $notes
trochplot preview involute --turns 1 --paper 130x130 --at 75,80 --size 130 --show construction -o involute.png $notes
trochplot preview epicycles 60@1 25@-6 8@36+90 -o epicycles.png --dpi 50
trochplot preview hypo 7/3 --pen 0.5r --laps 20 --pen-to 1.5r --twist 20 -o drift.png --dpi 50
trochplot preview roll polygon:5 --lobes 15 --pen 1.6r --show mechanism -o track.png $notes --dpi 50
trochplot preview epi 5/1 --pen 0.7r --size 150 --offset 20 -o offset.png --dpi 50
trochplot atlas epi 7/2 --paper A4 -o atlas.png --dpi 110
trochplot gear --teeth 10,25 --paper "A4 landscape" -o gears.png --dpi 90
trochplot calibrate --resonance --paper 190x130 --port "sim://?x_hz=22&y_hz=14" -o resonance-sheet.png --dpi 120
for name in $(trochplot designs | awk 'NR > 1 { print $1 }'); do
    trochplot preview "$name" -o "$name.png" --dpi 50
done
(cd ../.. && python -m docs.pictures.kiosk)
